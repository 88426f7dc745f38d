"""Compiled kernels that import numba only when first called."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property, update_wrapper
from typing import Any, TypeVar, cast

import numpy as np

from benchopt_massca.errors import needing

F = TypeVar("F", bound=Callable[..., Any])


_OPTIONS = {
    "fastmath": {"reassoc", "contract", "nsz"},  # reordered sums vectorise; infinities keep their meaning
    "error_model": "numpy",
    "nogil": True,
    "no_cfunc_wrapper": True,
    "no_rewrites": True,
    "_nrt": False,
}


LAST_TESTED_NUMBA = (0, 68)
COMPILING = "compiling the solvers, which takes 10 to 20 s, and only once"


@dataclass
class Compilation:
    """How this process deals with kernels that are not in numba's cache yet."""

    announce: Callable[[], None] | None = None
    """Called before the first is compiled."""
    is_mine: Callable[[str], bool] | None = None
    """Whether to compile a module's kernels. Where another process does that, they run as plain Python here."""


compilation = Compilation()


@cache
def _numba() -> Any:
    with needing("numba"):
        import numba
        from numba.core import event

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, started: Any) -> None:
            if compilation.announce and started.data["dispatcher"].py_func.__module__.startswith("benchopt_massca."):
                announce, compilation.announce = compilation.announce, None
                announce()

        def on_end(self, ended: Any) -> None:
            pass

    event.register("numba:compile", Listener())
    return numba


def takes_shortcuts() -> bool:
    """An untested numba gives the same kernels by its public interface, and takes longer to compile and load them."""
    return bool(_numba().version_info.short <= LAST_TESTED_NUMBA)


class Kernel:
    def __init__(self, function: Callable[..., Any], **options: bool) -> None:
        self._function, self._options = function, _OPTIONS | options
        update_wrapper(self, function)

    @cached_property
    def compiled(self) -> Any:
        njit = _numba().njit
        if takes_shortcuts():
            from benchopt_massca.numerics.numba_shortcuts import njit
        try:
            return njit(self._function, **self._options)
        except RuntimeError:  # nowhere to write the cache
            return njit(self._function, **self._options | {"cache": False})

    @property
    def _numba_type_(self) -> Any:
        """How numba sees this object when another kernel calls it."""
        return self.compiled._numba_type_

    def __call__(self, *arguments: Any) -> Any:
        if compilation.is_mine and not compilation.is_mine(self._function.__module__):
            return self._function(*arguments)
        return self.compiled(*arguments)


def kernel(function: F) -> F:
    """Compile with numba, cached on disk.

    A kernel may call only subkernels of its own file: numba's cache does not notice edits to other files.
    It cannot allocate arrays, because reference counting is off: that would dominate the small kernels.
    """
    return cast(F, Kernel(function, cache=True))


def subkernel(function: F) -> F:
    """A function that only kernels may call, never Python. It compiles in half the time."""
    return cast(F, Kernel(function, no_cpython_wrapper=True))


def inlined_subkernel(function: F) -> F:
    """A subkernel that is compiled into each place that calls it, and so for that place's constants."""
    return cast(F, Kernel(function, no_cpython_wrapper=True, forceinline=True))


def ordered_subkernel(function: F) -> F:
    """A subkernel whose arithmetic is never reordered, for products that would overflow in another order."""
    return cast(F, Kernel(function, no_cpython_wrapper=True, fastmath=False))


# In a kernel, `variable(0)` is a 0 that numba does not take for a constant, for which it would compile every
# callee a second time.
variable = cast(Callable[[int], int], np.int64)
