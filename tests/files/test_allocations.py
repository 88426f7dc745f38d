from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

from benchopt_massca import Allocation, InputError
from benchopt_massca.files.allocations import WRITABLE_SUFFIXES, read_allocation, write_allocation
from benchopt_massca.files.options import ReadOptions
from benchopt_massca.files.problems import read_problem

ALLOCATION = Allocation([[1, -1], [0, 1]])


@pytest.fixture
def source():
    rows = [
        f"{user},{carrier},{block},1" for user in ("=1+1", "Zoë") for carrier in (1300, 6300) for block in ("01", "02")
    ]
    Path("cell.csv").write_text("\n".join(["ue,cc,rb,utility", *rows]), encoding="utf-8")
    return read_problem(Path("cell.csv"), ReadOptions())


@pytest.mark.parametrize("suffix", WRITABLE_SUFFIXES)
@pytest.mark.parametrize("allocation", [ALLOCATION, Allocation([[1, 1], [1, 1]]), Allocation([[-1, -1], [-1, -1]])])
def test_every_format_round_trips(source, suffix, allocation):
    write_allocation(Path("a" + suffix), allocation, source)
    assert read_allocation(Path("a" + suffix), source) == allocation


def test_csv_is_in_the_files_own_labels_and_holds_no_formula(source):
    write_allocation(Path("a.csv"), ALLOCATION, source)
    lines = Path("a.csv").read_text(encoding="utf-8").splitlines()
    assert lines == ["carrier,block,user", "1300,01,Zoë", "1300,02,", "6300,01,'=1+1", "6300,02,Zoë"]


def test_a_matlab_matrix_that_could_count_from_either_needs_the_flag(source):
    savemat("a.mat", {"owner": ALLOCATION.owner + 1.0})
    with pytest.raises(InputError, match="--index-base"):
        read_allocation(Path("a.mat"), source)
    assert read_allocation(Path("a.mat"), source, 1) == ALLOCATION


def test_a_bare_matrix_and_the_papers_alpha_are_read(source):
    np.savetxt("a.txt", ALLOCATION.owner)
    np.savez("a.npz", alpha=ALLOCATION.owner == np.arange(2)[:, None, None])
    assert read_allocation(Path("a.txt"), source) == read_allocation(Path("a.npz"), source) == ALLOCATION


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.csv", "cc,rb,ue\n1300,1,Bob\n", "row 2.*'Bob' is not among"),
        ("a.csv", "cc,rb,ue\n1300,1,Zoë\n1300,1,=1+1\n", "block 01 of carrier 1300 is given to another"),
        ("a.csv", "cc,ue\n1300,Zoë\n", "no column is named block"),
        ("a.json", "{", "cannot read it as a JSON"),
        ("a.json", '{"x": 1}', "no key 'owner'"),
    ],
)
def test_a_bad_allocation_file_is_refused(source, name, text, message):
    Path(name).write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=message):
        read_allocation(Path(name), source)
