"""What MATLAB, Octave and HDF5 files say of themselves."""

import shutil
import struct
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy.io import savemat
from scipy.sparse import csc_array

from benchopt_massca import InputError, load_problem
from benchopt_massca.errors import MasscaError

CUBE = np.arange(1.0, 25).reshape(2, 3, 4, order="F")
SPARSE_DB = np.array([[10.0, 0, 0], [0, 0, 20]])
SPARSE_UTILITY = np.log2(1 + np.array([[10.0, 0, 0], [0, 0, 100]]))[:, :, None]


@pytest.mark.parametrize("packed", [False, True])
def test_a_struct_is_opened_by_dotted_name(packed):
    run = {"utility": CUBE, "w": [1, 2], "note": "text", "cells": np.array([1, "a"], object)}
    savemat("a.mat", {"all": {"run": run, "M0": 2}, "positions": np.ones((2, 2))}, do_compression=packed)
    for options in ({}, {"variable": "all.run.utility"}):
        problem = load_problem("a.mat", **options)
        np.testing.assert_array_equal(problem.utility, CUBE)
        assert (problem.weights.tolist(), problem.system_cap) == ([1, 2], 2)


def test_a_struct_of_settings_does_not_compete_with_the_values(capsys):
    savemat("utility.mat", {"data": CUBE, "cfg": {"snr_db": [0, 5, 10], "grid": np.ones((3, 3)), "weights": [1, 2]}})
    np.testing.assert_array_equal(load_problem("utility.mat").utility, CUBE)
    assert "--column weight=cfg.weights" in capsys.readouterr().err
    assert load_problem("utility.mat", column="weight=cfg.weights").weights.tolist() == [1, 2]


def test_a_matlab_object_does_not_hide_the_arrays():
    savemat("a.mat", {"utility": CUBE})
    saved = Path("a.mat").read_bytes()
    names = b"".join(struct.pack("<II8s", 1, len(name), name) for name in (b"label", b"MCOS", b"string"))
    body = struct.pack("<IIII", 6, 8, 17, 0) + names + saved[128:]
    Path("a.mat").write_bytes(saved[:128] + struct.pack("<II", 14, len(body)) + body + saved[128:])
    np.testing.assert_array_equal(load_problem("a.mat").utility, CUBE)


def test_what_a_sparse_matrix_leaves_out_is_unavailable():
    matrix = csc_array(SPARSE_DB)
    savemat("v7.mat", {"snr_db": matrix})
    with h5py.File("v73.mat", "w") as file:
        group = file.create_group("run/snr_db")
        group.update(data=matrix.data, ir=matrix.indices.astype("u8"), jc=matrix.indptr.astype("u8"))
        group.attrs.update(MATLAB_class=np.bytes_("double"), MATLAB_sparse=2)
        file["run"].attrs["MATLAB_class"] = np.bytes_("struct")
    for name, variable in (("v7.mat", None), ("v73.mat", "run.snr_db"), ("v73.mat", "run/snr_db")):
        np.testing.assert_allclose(load_problem(name, variable=variable).utility, SPARSE_UTILITY, strict=True)


def test_what_hdf5_never_wrote_or_marks_as_missing_is_unavailable():
    with h5py.File("chunks.h5", "w") as file:
        values = file.create_dataset("snr_db", (2, 3), "f8", chunks=(1, 1))
        values[0, 0], values[1, 2] = 10, 20
    with h5py.File("packed.nc", "w") as file:
        file["snr"] = np.where(SPARSE_DB, SPARSE_DB * 10, -1).astype("i2")
        file["snr"].attrs.update(_FillValue=-1, scale_factor=0.1, units="dB")
    for name in ("chunks.h5", "packed.nc"):
        np.testing.assert_allclose(load_problem(name).utility, SPARSE_UTILITY, strict=True)


def test_dimension_scales_name_the_axes():
    with h5py.File("a.h5", "w") as file:
        file["utility"] = CUBE.transpose(1, 2, 0)
        for axis, name, length in zip(file["utility"].dims, ("cc", "rb", "ue"), (3, 4, 2), strict=True):
            file[name] = np.arange(length)
            file[name].make_scale()
            axis.attach_scale(file[name])
    np.testing.assert_array_equal(load_problem("a.h5").utility, CUBE)


def test_complex_gains_need_a_noise_level():
    gains = np.sqrt(CUBE * 1e-9) * np.exp(1j * CUBE)
    np.save("h.npy", gains)
    with h5py.File("h.mat", "w") as file:
        file["H"] = np.rec.fromarrays([gains.T.real, gains.T.imag], names="real,imag")
    for name in ("h.npy", "h.mat"):
        np.testing.assert_allclose(load_problem(name, noise_dbm=-90).utility, np.log2(1 + CUBE) / 4)
        with pytest.raises(InputError, match="complex numbers"):
            load_problem(name)


@pytest.mark.parametrize("precoder", [np.ones((4, 2)), np.ones(2) * 1j, "text"])
def test_a_w_that_cannot_be_weights_is_ignored_with_a_warning(precoder, capsys):
    savemat("a.mat", {"utility": CUBE, "W": [precoder] * 2 if isinstance(precoder, str) else precoder})
    assert load_problem("a.mat").weights.tolist() == [1, 1]
    assert "cannot be the weights" in capsys.readouterr().err


def test_octaves_hdf5_is_reversed_unless_a_command_undoes_that_itself():
    with h5py.File("a.h5", "w") as file:
        file.create_group("utility").attrs["OCTAVE_NEW_FORMAT"] = 1
        file["utility"].update(type=np.bytes_("matrix"), value=CUBE.T)
    for options in (
        {},
        {"axes": "user,carrier,block", "variable": "utility"},
        {"axes": "block,carrier,user", "quantity": "utility"},
        {"axes": "block,carrier,user", "variable": "utility/value", "quantity": "utility"},
    ):
        np.testing.assert_array_equal(load_problem("a.h5", **options).utility, CUBE)


@pytest.mark.skipif(not shutil.which("octave"), reason="needs Octave")
def test_workspaces_that_octave_itself_saves():
    script = """
        trap = "\\n# name: M0\\n# type: scalar\\n1"; list = {1, "a", struct("M0", 1)}; many(2).M0 = 1; empty = [];
        run.utility = reshape(1:24, 2, 3, 4); run.w = 1:2; run.Mk = int8([1; 2]); M0 = 2;
        snr_db = sparse([10 0 0; 0 0 20]); H = [1+i, 2; 3i, 0]; cqi = single([1 NA; 3 4]);
        save text.mat; save -v7 v7.mat; save -hdf5 hdf5.h5
    """
    subprocess.run(["octave", "--quiet", "--no-init-file", "--eval", script], capture_output=True, timeout=120)
    for name in ("text.mat", "v7.mat", "hdf5.h5"):
        problem = load_problem(name, variable="run.utility")
        np.testing.assert_array_equal(problem.utility, CUBE)
        assert (problem.weights.tolist(), problem.user_caps.tolist(), problem.system_cap) == ([1, 2], [1, 2], 2)
        np.testing.assert_allclose(load_problem(name, variable="snr_db").utility, SPARSE_UTILITY)
        assert load_problem(name, variable="H", noise_dbm=0).utility.ravel() == pytest.approx(np.log2([3, 5, 10, 1]))
        assert load_problem(name, variable="cqi").utility.ravel().tolist() == [0.1523, 0, 0.3770, 0.6016]


def test_octaves_text_is_read_without_octave():
    text = "# Created by Octave 9\n# name: phi\n# type: matrix\n# rows: 2\n# columns: 2\n 1 2\n NA 4\n"
    Path("a.txt").write_text(text)
    assert load_problem("a.txt").utility.tolist() == [[[1], [2]], [[0], [4]]]
    Path("a.txt").write_text(text[:-3])
    with pytest.raises(InputError, match="cut short"):
        load_problem("a.txt")


@pytest.mark.parametrize(("name", "module"), [("a.h5", "h5py"), ("a.parquet", "pyarrow.parquet")])
def test_a_library_that_cannot_be_imported_is_not_the_files_fault(name, module, monkeypatch):
    Path(name).write_bytes(b"\x89HDF" if module == "h5py" else b"PAR1")
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(MasscaError, match=r"cannot be imported.*pip install") as caught:
        load_problem(name)
    assert not isinstance(caught.value, InputError)
