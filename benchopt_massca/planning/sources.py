"""Which files a result depends on, and their hashes."""

import ast
import hashlib
import importlib.metadata
import importlib.util
import platform
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cache, lru_cache
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import CodeType
from typing import NamedTuple

from benchopt_massca.errors import InputError
from benchopt_massca.plugins.discovery import DATASETS, SOLVERS, catalogue

PACKAGE = Path(__file__).parents[1]
LIBRARIES = ("numpy", "numba", "scipy", "pandas", "highspy", "cvxpy", "ecos", "clarabel", "pulp")
_ALGORITHMS = tuple(f"benchopt_massca.{folder}." for folder in ("solvers", "datasets", "numerics"))


def digest_of(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]


def file_digest(path: Path) -> str:
    try:
        with path.open("rb") as file:
            digest = hashlib.sha256()
            while chunk := file.read(1 << 16):  # hashlib.file_digest clears a larger buffer for each small file
                digest.update(chunk)
            return digest.hexdigest()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def current_digest(path: Path) -> str | None:
    """None if the file is gone. A large one is hashed again only once it has been touched."""
    try:
        found = path.stat()
        if found.st_size < 1_000_000 or time.time() - found.st_ctime < 2:  # the file system's clock is coarse
            return file_digest(path)
        return _digest_as_of(path, (found.st_ino, found.st_size, found.st_mtime_ns, found.st_ctime_ns))
    except (OSError, InputError):
        return None


@lru_cache(maxsize=64)
def _digest_as_of(path: Path, state: object) -> str:
    return file_digest(path)


@cache
def versions() -> dict[str, str]:
    found = {"python": platform.python_version()}
    for name in ("benchopt-massca", *LIBRARIES):
        with suppress(importlib.metadata.PackageNotFoundError):
            found[name] = importlib.metadata.version(name)
    return found


def minor_versions(found: dict[str, str], names: Iterable[str]) -> dict[str, str]:
    """Patch releases change no result, and differ between any two machines."""
    return {name: ".".join(found[name].split(".")[:2]) for name in sorted(names) if name in found}


def framework_digest() -> str:
    """The framework's source and the libraries under it. Built-in plug-ins count separately, like any other."""
    files = sorted((file.parts[len(PACKAGE.parts) :], file) for file in PACKAGE.rglob("*.py"))
    own = [(parts, file) for parts, file in files if parts[0] not in (SOLVERS.folder, DATASETS.folder)]
    sources = [("/".join(parts), file_digest(file)) for parts, file in own]
    return digest_of(sources, minor_versions(versions(), versions()))


class Dependencies(NamedTuple):
    files: set[Path]
    installed: dict[str, str]
    """The versions of the packages that are not among `LIBRARIES`."""
    libraries: set[str]


def dependencies(file: Path | None, modules: list[str]) -> Dependencies:
    """What a plug-in's file or modules reach by imports. Of the framework, only plug-ins and kernels count.

    Imports are read from the source, so those inside functions count too.
    """
    files: set[Path] = set()
    installed, libraries = set[str](), {"python", "numpy"}
    seen = {"benchopt_massca", "__main__", *sys.stdlib_module_names}
    pending: list[str | Path] = [*modules, *([file] if file else [])]
    while pending:
        item = pending.pop()
        if isinstance(item, Path):
            if item not in files:
                files.add(item)
                pending += _imports(item) if item.suffix == ".py" else []
            continue
        item = "benchopt_massca.numerics.bound" if item == "benchopt_massca.upper_bound" else item
        is_algorithm = item.startswith(_ALGORITHMS)
        name = ".".join(item.split(".")[: 3 if is_algorithm else 1])
        if name in LIBRARIES:
            libraries |= {name, "ecos" if "ecos" in versions() else "clarabel"} if name == "cvxpy" else {name}
        elif name not in seen:
            seen.add(name)
            places = _places(name)
            if is_algorithm or not any(map(_is_installed, places)):
                pending += [source for place in places for source in _sources_in(place)]
            else:
                installed.add(name)
    owners = _distributions() if installed else {}
    packages = {d: importlib.metadata.version(d) for name in sorted(installed) for d in owners.get(name, [])}
    return Dependencies(files, packages, libraries)


_distributions = cache(importlib.metadata.packages_distributions)


def _places(module: str) -> list[Path]:
    try:
        spec = importlib.util.find_spec(module)
    except (ImportError, ValueError, AttributeError):
        return []
    if spec is None:
        return []
    places = list(spec.submodule_search_locations or ([str(spec.origin)] if spec.has_location else []))
    return [Path(str(place)).resolve() for place in places]


def _sources_in(place: Path) -> list[Path]:
    return [place] if place.is_file() else [file for kind in ("py", "so") for file in place.rglob(f"*.{kind}")]


@lru_cache(maxsize=256)  # several solvers share their kernels
def _imports_and_calls(source: bytes) -> list[ast.AST]:
    return [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Import | ast.ImportFrom | ast.Call)]


def _imports(file: Path) -> Iterator[str | Path]:
    try:
        nodes = _imports_and_calls(file.read_bytes())
    except (SyntaxError, ValueError, OSError):
        return
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.level == 1:
            modules = [node.module] if node.module else [alias.name for alias in node.names]
            yield from filter(Path.is_file, (file.with_name(f"{module}.py") for module in modules))
        elif isinstance(node, ast.Call):
            called = getattr(node.func, "id", None) or getattr(node.func, "attr", None)
            texts = [x.value for x in node.args if isinstance(x, ast.Constant) and isinstance(x.value, str)]
            if called in ("import_module", "__import__"):
                yield from texts[:1]
            elif called in ("solve", "generate"):  # a plug-in that builds on another, by name
                plugins = catalogue(SOLVERS).plugins if called == "solve" else catalogue(DATASETS).plugins
                named = [plugin for text in texts for plugin in plugins.get(text.partition("[")[0], [])]
                yield from filter(None, (module_file(plugin.__module__) for plugin in named))


def module_file(module: str) -> Path | None:
    file = getattr(sys.modules.get(module), "__file__", None)
    return Path(file).resolve() if file and Path(file).is_file() else None


def watch_imports(seen: Callable[[Path, str], None]) -> None:
    """Tell of each local file, and its digest, as it is imported: reading the source cannot find them all."""
    get_code = SourceFileLoader.get_code
    installed = (sys.prefix + "/lib", sys.base_prefix + "/lib")

    def get_local_code(loader: SourceFileLoader, name: str) -> CodeType | None:
        is_known = name.startswith("benchopt_massca") or loader.path.startswith(installed)
        if is_known or _is_installed(path := Path(loader.path).resolve()):
            return get_code(loader, name)
        source = path.read_bytes()  # never a cache, which can outlive a quick edit
        seen(path, hashlib.sha256(source).hexdigest())
        return compile(source, loader.path, "exec", dont_inherit=True)

    SourceFileLoader.get_code = get_local_code  # type: ignore[method-assign, assignment]


def _is_installed(path: Path) -> bool:
    return bool({"site-packages", "dist-packages"} & set(path.parts))
