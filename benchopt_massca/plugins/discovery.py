"""Finding plug-ins: built in, installed, in the current folder, or in a named file."""

import importlib
import inspect
import os
import pkgutil
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache, lru_cache, partial
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType
from typing import Any, Generic, TypeVar

from benchopt_massca.errors import InputError
from benchopt_massca.plugins.generator import Generator
from benchopt_massca.plugins.loading import contained, load_file
from benchopt_massca.plugins.parameters import Plugin
from benchopt_massca.plugins.solver import Solver
from benchopt_massca.text import describe_exception, tell, unknown

P = TypeVar("P", bound=Plugin)


@dataclass(frozen=True, eq=False)
class Kind(Generic[P]):
    noun: str
    base: type[P]

    @property
    def folder(self) -> str:
        return self.noun + "s"

    @property
    def package(self) -> str:
        """Also the name of the entry point group."""
        return f"benchopt_massca.{self.folder}"


SOLVERS = Kind("solver", Solver)
DATASETS = Kind("dataset", Generator)


@dataclass
class Catalogue(Generic[P]):
    kind: Kind[P]
    plugins: dict[str, list[type[P]]] = field(default_factory=dict)
    failures: list[str] = field(default_factory=list)

    def find(self, name: str) -> type[P]:
        if name not in self.plugins:
            raise InputError(" ".join([unknown(self.kind.noun, name, self.plugins) + ".", *self.failures]))
        self.refuse_clash(self.plugins[name][0])
        return self.plugins[name][0]

    def refuse_clash(self, plugin: type[P], *others: type[P]) -> None:
        rivals = {plugin, *others, *self.plugins.get(plugin.name, [])}
        if len(rivals) > 1 and len(places := sorted(set(map(origin, rivals)))) > 1:
            raise InputError(
                f"name clash: the {self.kind.noun} name {plugin.name!r} is taken by {' and by '.join(places)}; "
                "rename one"
            )


def origin(plugin: type[Plugin]) -> str:
    file = getattr(sys.modules.get(plugin.__module__), "__file__", None)
    return f"{plugin.__qualname__} in {Path(file).resolve() if file else plugin.__module__}"


def catalogue(kind: Kind[P]) -> Catalogue[P]:
    """Every plug-in of a kind that can be named from here. Import failures are printed when first met."""
    if not os.access(kind.folder, os.X_OK) or not os.path.isdir(kind.folder):  # noqa: PTH112 (on each solve's path)
        return _catalogue(kind, ())
    files = _local_files(kind, os.getcwd(), os.stat(kind.folder).st_mtime_ns)  # noqa: PTH109, PTH116
    return _catalogue(kind, tuple((file, file.stat().st_mtime_ns) for file in files if file.is_file()))


@cache
def built_in_names(kind: Kind[Any]) -> frozenset[str]:
    """Without running any of the user's files."""
    modules = pkgutil.iter_modules(importlib.import_module(kind.package).__path__, f"{kind.package}.")
    names: set[str] = set()
    for module in modules:
        with suppress(Exception):  # `catalogue` tells of it
            names.update(plugin.name for plugin in plugins_in(importlib.import_module(module.name), kind))
    return frozenset(names)


def local_plugins(kind: Kind[P]) -> list[str]:
    """The names of those in the current folder's `solvers` or `datasets`."""
    folder = f" in {Path(kind.folder).resolve()}{os.sep}"
    found = catalogue(kind).plugins.items()
    return [name for name, (first, *_) in found if folder in origin(first) and name not in built_in_names(kind)]


@lru_cache(maxsize=8)
def _local_files(kind: Kind[Any], here: str, last_change: int) -> list[Path]:
    files = sorted(Path(here, kind.folder).resolve().glob("[!_.]*.py"))
    if not Path(here, "benchopt_massca", "plugins").is_dir():
        return files
    built_in = Path(importlib.import_module(kind.package).__path__[0])  # in a checkout, those live here
    return [file for file in files if not (built_in / file.name).exists()]


@lru_cache(maxsize=8)
def _catalogue(kind: Kind[Any], local_files: tuple[tuple[Path, int], ...]) -> Catalogue[Any]:
    found: Catalogue[Any] = Catalogue(kind)
    for place, load in _sources(kind, [file for file, _ in local_files]):
        try:
            plugins = plugins_in(load(), kind)
        except InputError as error:
            found.failures.append(str(error))
        except (Exception, SystemExit) as error:
            found.failures.append(f"{place} failed to import: {describe_exception(error)}")
        else:
            for plugin in plugins:
                found.plugins.setdefault(plugin.name, []).append(plugin)
    for failure in found.failures:
        tell(f"warning: {failure}")
    return found


def _sources(kind: Kind[Any], local_files: list[Path]) -> Iterator[tuple[str, Callable[[], Any]]]:
    group = kind.package
    for module in pkgutil.iter_modules(importlib.import_module(group).__path__, f"{group}."):
        yield module.name, partial(importlib.import_module, module.name)
    for entry in entry_points(group=group):
        yield f"entry point {entry.name} = {entry.value}", contained()(entry.load)
    for file in local_files:
        yield str(file), partial(load_file, file)


def plugins_in(source: ModuleType | type, kind: Kind[P]) -> list[type[P]]:
    """The plug-ins that a module defines. A class without a name of its own is a base for others."""
    if not isinstance(source, ModuleType):
        return [require_plugin(source, kind)]
    defined = dict.fromkeys(
        item
        for item in vars(source).values()
        if inspect.isclass(item) and issubclass(item, kind.base) and item.__module__ == source.__name__
    )
    named = [item for item in defined if "name" in vars(item)]
    return [require_plugin(item, kind) for item in named or (i for i in defined if not i.__subclasses__())]


def require_plugin(plugin: object, kind: Kind[P]) -> type[P]:
    if not (isinstance(plugin, type) and issubclass(plugin, kind.base)):
        raise InputError(f"{plugin!r} is not a {kind.noun}: give a spec or a subclass of {kind.base.__name__}")
    name = getattr(plugin, "name", None)
    if not isinstance(name, str) or not name.strip():
        raise InputError(f'{origin(plugin)} needs a name: add a line such as name = "mine" to the class')
    return plugin


def plugins_in_file(path: Path, kind: Kind[P]) -> list[type[P]]:
    known = catalogue(kind)
    listed = [plugin for group in known.plugins.values() for plugin in group]
    plugins = [plugin for plugin in listed if origin(plugin).endswith(f" in {path.resolve()}")]
    plugins = plugins or plugins_in(load_file(path), kind)
    if not plugins:
        raise InputError(f"{path} defines no subclass of {kind.base.__name__}; `massca new` writes an example")
    for plugin in plugins:
        known.refuse_clash(plugin)
    return plugins
