"""A solver's lifetime: made, warmed up once, and put back to that state before every call."""

import copy
import random
import threading
import weakref
from collections import deque
from collections.abc import Hashable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from benchopt_massca.plugins.parameters import values_of
from benchopt_massca.plugins.selection import Choice
from benchopt_massca.plugins.solver import Solver

MAX_KEPT = 16  # each may hold a model
_PLAIN = (int, float, str, Path, type(None))
_CONTAINERS = (dict, list, set, deque)
_RANDOM = (np.random.Generator, np.random.RandomState, random.Random)

# Like imports and compiled code, which is what most solvers warm up, these are one per process.
_stateless: set[Hashable] = set()
_idle: list[tuple[Hashable, Solver, dict[str, Any]]] = []
_idle_lock = threading.Lock()
_warmed: dict[int, str] = {}  # by id, as a dataclass has no hash


@contextmanager
def warmed(choice: Choice[Solver]) -> Iterator[Solver]:
    """A solver with the parameters of a newly made one, as `warm_up` leaves it, for one call."""
    fresh, setting = choice.plugin, _setting(choice)
    if _needs_no_warm_up(fresh, setting):
        yield fresh
        return
    with _idle_lock:
        found = next((place for place, kept in enumerate(_idle) if kept[0] == setting), None)
        kept = None if found is None else _idle.pop(found)
    if kept is None:
        _warm_up(fresh, setting)
        if setting is None or setting in _stateless:
            yield fresh
            return
        kept = setting, fresh, vars(fresh)
    _, solver, state = kept
    # The same object, so that the bound methods and closures that it holds still point at it.
    solver.__dict__ = _copied(state, {})
    try:
        yield solver
    finally:
        solver.__dict__ = state
        with _idle_lock:
            _idle.append(kept)
            del _idle[:-MAX_KEPT]


@contextmanager
def warmed_anew(choice: Choice[Solver]) -> Iterator[Solver]:
    """For an episode, in which a solver may change anything that it holds. So nothing is shared with another."""
    if not _needs_no_warm_up(choice.plugin, setting := _setting(choice)):
        _warm_up(choice.plugin, setting)
    yield choice.plugin


@contextmanager
def warmed_in_place(choice: Choice[Solver]) -> Iterator[Solver]:
    """An object that the caller made stays the caller's: it is warmed up once, and never put back."""
    own, label, setting = choice.plugin, choice.label, _setting(choice)
    if not _needs_no_warm_up(own, setting) and _warmed.get(id(own)) != label:
        _warm_up(own, setting)
        _warmed[id(own)] = label
        weakref.finalize(own, _warmed.pop, id(own), None)
    yield own


def _needs_no_warm_up(solver: Solver, setting: Hashable) -> bool:
    return type(solver).warm_up is Solver.warm_up or setting in _stateless


def _warm_up(solver: Solver, setting: Hashable) -> None:
    parameters = values_of(solver)
    solver.warm_up()
    if setting is not None and all(key in parameters and held is parameters[key] for key, held in vars(solver).items()):
        _stateless.add(setting)


def _setting(choice: Choice[Solver]) -> Hashable:
    """What tells that two solvers would warm up alike, or None if parameters given from Python hide that."""
    if choice.key:
        return choice.key
    parts: list[object] = [type(choice.plugin)]
    for value in values_of(choice.plugin).values():
        if not isinstance(value, _PLAIN):
            return None
        parts.append(repr(value))
        if "." in value if isinstance(value, str) else isinstance(value, Path):
            with suppress(OSError, ValueError):  # a model that was trained again must be loaded again
                parts.append(Path(str(value)).stat().st_mtime_ns)
    return tuple(parts)


def _copied(item: Any, copies: dict[int, Any]) -> Any:
    """Containers and random generators are copied. Anything else may be large or hold a handle, and is shared."""
    if id(item) in copies:
        return copies[id(item)]
    if isinstance(item, _RANDOM):
        return copies.setdefault(id(item), copy.deepcopy(item))
    if not isinstance(item, _CONTAINERS):
        return item
    twin = copies[id(item)] = copy.copy(item)
    members = item.values() if isinstance(item, dict) else item
    if not isinstance(twin, set) and any(issubclass(kind, _CONTAINERS + _RANDOM) for kind in set(map(type, members))):
        for key, member in item.items() if isinstance(item, dict) else enumerate(item):
            twin[key] = _copied(member, copies)
    return twin
