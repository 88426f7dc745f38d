"""Importing plug-in files that belong to no package."""

import hashlib
import importlib
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import chdir, contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path
from types import ModuleType

from benchopt_massca.errors import InputError
from benchopt_massca.text import describe_exception

FILE_MODULE_PREFIX = "_massca_plugin_"
IMPORT_SECONDS = 60

# Like the sys.modules and sys.path that they shadow, these are one per process.
_loaded: dict[Path, tuple[bytes, ModuleType]] = {}
_neighbours: dict[Path, dict[str, ModuleType]] = {}
_entered: dict[Path, list[str]] = {}


class ImportFailure(InputError):
    """A plug-in could not be imported."""


def import_roots(folder: Path) -> list[str]:
    """Where a plug-in file's imports are looked for: beside it, and beside its solvers or datasets folder."""
    return [str(folder), str(folder.parent)] if folder.name in ("solvers", "datasets") else [str(folder)]


def search_path() -> list[str]:
    """sys.path as it would be without plug-in files, for a child process."""
    added = _added_roots()
    return [str(Path(entry).absolute()) for entry in sys.path if entry not in added]


def _added_roots() -> list[str]:
    return [root for roots in _entered.values() for root in roots]


def enter_folder(folder: Path) -> None:
    """Make `import helper` find this folder's helper, and not that of another plug-in's folder."""
    if folder in _entered:
        return
    if _entered:
        previous, roots = _entered.popitem()
        sys.path[:] = [entry for entry in sys.path if entry not in roots]
        _neighbours[previous] = {name: sys.modules.pop(name) for name in _imported_from(roots)}
    sys.modules.update(_neighbours.pop(folder, {}))
    _entered[folder] = [root for root in import_roots(folder) if root not in sys.path]
    sys.path += _entered[folder]  # last, so that a solver in random.py does not hide the library's


def _imported_from(roots: list[str]) -> list[str]:
    def is_neighbour(name: str) -> bool:
        top = name.partition(".")[0]
        fields = getattr(sys.modules[name], "__dict__", {})
        file = str(fields.get("__file__") or "")
        if not file and name == top:  # a folder without __init__.py
            return any(Path(root, top).is_dir() for root in roots) and "__path__" in fields
        return any(file.startswith((f"{root}/{top}.", f"{root}/{top}/")) for root in roots)

    return [name for name in list(sys.modules) if not name.startswith("benchopt_massca") and is_neighbour(name)]


def load_file(path: Path, *, probe: bool = True) -> ModuleType:
    """Run the file's current source as a module. With `probe`, first see that doing so is survivable."""
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    path = path.resolve()
    enter_folder(path.parent)
    if path in _loaded and _loaded[path][0] == source:
        return _loaded[path][1]
    if probe:
        _probe(path)
    module = ModuleType(FILE_MODULE_PREFIX + hashlib.sha256(bytes(path)).hexdigest()[:12])
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    importlib.invalidate_caches()
    try:
        with contained():
            exec(compile(source, str(path), "exec", dont_inherit=True), module.__dict__)
    except (Exception, SystemExit) as error:
        raise ImportFailure(f"{path} failed to import: {describe_exception(error)}") from None
    _loaded[path] = source, module
    return module


@contextmanager
def contained() -> Iterator[None]:
    """Keep what an import prints off standard output, and undo its changes of folder and streams."""
    # Bytecode caches go by whole seconds and size, so they can outlive a quick edit.
    caching, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    sys.stdout.flush()
    output = os.dup(1)
    os.dup2(2, 1)
    try:
        with chdir("."), redirect_stdout(sys.stderr), redirect_stderr(sys.stderr):
            yield
    finally:
        os.dup2(output, 1)
        os.close(output)
        sys.dont_write_bytecode = caching


def _probe(path: Path) -> None:
    """A crash or hang during import must not take the caller along."""
    script = (
        "import os, sys; sys.path[:] = sys.argv[2:]\n"
        "from benchopt_massca.plugins.loading import ImportFailure, Path, load_file\n"
        "try: load_file(Path(sys.argv[1]), probe=False)\n"
        "except ImportFailure: pass\n"
        "os._exit(86)"
    )
    quiet = subprocess.DEVNULL
    command = [sys.executable, "-P", "-c", script, str(path), *search_path()]
    try:
        code = subprocess.run(command, stdin=quiet, stdout=quiet, stderr=quiet, timeout=IMPORT_SECONDS).returncode
    except subprocess.TimeoutExpired:
        raise ImportFailure(f"{path} failed to import: it was still running after {IMPORT_SECONDS} s") from None
    if code != 86:
        raise ImportFailure(f"{path} failed to import: the interpreter {describe_exit(code)}")


def describe_exit(code: int) -> str:
    import signal

    if code >= 0:
        return f"exited with code {code}"
    name = next((known.name for known in signal.Signals if known == -code), "unnamed")
    return f"was killed by signal {-code} ({name}, {signal.strsignal(-code)})"
