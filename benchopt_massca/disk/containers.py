"""Files of named arrays: NumPy, MATLAB and HDF5. Sizes are checked before reading, and nothing is unpickled."""

import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np

from benchopt_massca.arrays import Array, Floats
from benchopt_massca.disk.atomic import replacing
from benchopt_massca.errors import InputError
from benchopt_massca.limits import check_size

CONTAINER_SUFFIXES = (".npz", ".npy", ".mat", ".h5", ".hdf5")
_MATLAB_NUMBERS = ("double", "single", "int", "uint", "logical", "sparse")


@dataclass(frozen=True)
class Variable:
    name: str
    shape: tuple[int, ...]
    obstacle: str | None
    """What it holds, if that is not real numbers."""
    fetch: Callable[[], Any]

    def read(self) -> Floats:
        if self.obstacle:
            raise InputError(f"the variable {self.name!r} holds {self.obstacle}, not real numbers")
        check_size(self.shape, f"the variable {self.name!r}")
        array = self.fetch()
        if array.dtype.kind == "c":
            raise InputError(f"the variable {self.name!r} holds complex numbers; save SNR or utility instead")
        return np.asarray(array, dtype=np.float64)

    def __str__(self) -> str:
        return f"{self.name} ({self.obstacle or '×'.join(map(str, self.shape)) or 'a number'})"


@contextmanager
def open_container(path: Path) -> Iterator[dict[str, Variable]]:
    """The file's variables by name. Its first bytes, not its suffix, tell the format."""
    try:
        with ExitStack() as stack:
            file = stack.enter_context(path.open("rb"))
            start = file.read(128)
            if start.startswith(b"PK"):
                variables = _npz_variables(stack.enter_context(zipfile.ZipFile(file)))
            elif start.startswith(b"\x93NUMPY"):
                variables = _npy_variables("", lambda: path.open("rb"))
            elif start.startswith((b"\x89HDF", b"MATLAB 7.3")) or _is_hdf5(path):
                import h5py

                is_matlab = start.startswith(b"MATLAB") or path.suffix.lower() == ".mat"
                variables = _hdf5_variables(stack.enter_context(h5py.File(path, "r")), is_matlab)
            elif start[126:] in (b"IM", b"MI"):
                variables = _mat_variables(path)
            else:
                raise InputError(f"not a NumPy, MATLAB (v5 to v7.3) or HDF5 file: it starts with {start[:16]!r}")
            yield {variable.name: variable for variable in variables}
    except (InputError, MemoryError):
        raise
    except Exception as error:  # each library has many ways of saying "damaged"
        cause = getattr(error, "strerror", None) or f"it is damaged or cut short ({error})"
        raise InputError(f"cannot read it: {cause}") from None


def _is_hdf5(path: Path) -> bool:
    with path.open("rb") as file:
        file.seek(512)  # past a user block
        return file.read(4) == b"\x89HDF"


def _obstacle(dtype: np.dtype[Any]) -> str | None:
    if dtype.hasobject:
        return "Python objects (which are never unpickled)"
    return None if dtype.kind in "biufc" else "text" if dtype.kind in "SU" else "records"


def _npz_variables(archive: zipfile.ZipFile) -> list[Variable]:
    members = [name for name in archive.namelist() if name.endswith(".npy")]
    return [v for name in members for v in _npy_variables(name[:-4], partial(archive.open, name))]


def _npy_variables(name: str, reopen: Callable[[], IO[bytes]]) -> list[Variable]:
    """One array, or one variable for each field of a record."""
    npy = np.lib.format
    with reopen() as file:
        read_header = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
        shape, _, dtype = read_header(file)

    def fetch(field: str | None = None) -> Any:
        check_size((*shape, max(dtype.itemsize // 16, 1)), f"the variable {name!r}")
        with reopen() as file:
            array = npy.read_array(file, allow_pickle=False)
        return array if field is None else array[field]

    if dtype.names is None or dtype.hasobject:
        return [Variable(name, shape, _obstacle(dtype), fetch)]
    return [
        Variable(field, shape + dtype[field].shape, _obstacle(dtype[field].base), partial(fetch, field))
        for field in dtype.names
    ]


def _mat_variables(path: Path) -> list[Variable]:
    from scipy.io import loadmat, whosmat

    def fetch(name: str) -> Any:
        array = loadmat(path, variable_names=[name])[name]
        return array.toarray() if hasattr(array, "toarray") else array

    def obstacle(kind: str) -> str | None:
        advice = " (save its fields with save -struct)" if kind == "struct" else ""
        return None if kind.startswith(_MATLAB_NUMBERS) else f"a MATLAB {kind}{advice}"

    return [Variable(name, shape, obstacle(kind), partial(fetch, name)) for name, shape, kind in whosmat(path)]


def _hdf5_variables(file: Any, is_matlab: bool) -> list[Variable]:
    import h5py

    variables = []

    def note(name: str, item: Any) -> None:
        if not isinstance(item, h5py.Dataset) or name.startswith("#") or item.shape is None:
            return
        kind = item.attrs.get("MATLAB_class", b"double")
        kind = kind.decode() if isinstance(kind, bytes) else str(kind)
        obstacle = "text or references" if item.dtype.hasobject else _obstacle(item.dtype)
        if not kind.startswith(_MATLAB_NUMBERS):
            obstacle = f"a MATLAB {kind}"
        if item.attrs.get("MATLAB_empty"):
            obstacle = "an empty array"
        if item.external or item.is_virtual:
            obstacle = "a link to other files"
        if is_matlab or "MATLAB_class" in item.attrs:  # MATLAB stores its axes in reverse
            variables.append(Variable(name, item.shape[::-1], obstacle, lambda: np.asarray(item[()]).T))
        else:
            variables.append(Variable(name, item.shape, obstacle, lambda: np.asarray(item[()])))

    file.visititems(note)
    return variables


def write_container(path: Path, arrays: dict[str, Array]) -> None:
    suffix = path.suffix.lower()
    with replacing(path) as scratch, scratch.open("w+b") as file:
        if suffix == ".npz":
            np.savez(file, **arrays)  # type: ignore[arg-type]
        elif suffix == ".npy":  # one record, with a field for each array
            layout = [(name, array.dtype, array.shape) for name, array in arrays.items()]
            np.save(file, np.array(tuple(arrays.values()), dtype=layout))
        elif suffix == ".mat":
            from scipy.io import savemat

            savemat(file, {name: array.astype(float) for name, array in arrays.items()})
        else:
            import h5py

            with h5py.File(file, "w") as hdf5:
                hdf5.update(arrays)
