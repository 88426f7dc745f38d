"""The solver contract."""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from benchopt_massca.model.allocation import Allocation
from benchopt_massca.model.checker import check
from benchopt_massca.model.problem import Problem
from benchopt_massca.plugins.parameters import Plugin


class Progress(NamedTuple):
    """The checked value of an allocation that a solver reported on its way."""

    seconds: float
    value: float
    bound: float | None


class Budget:
    """What a solver is given beside the problem: its time, its randomness, and a way to report progress."""

    def __init__(
        self,
        problem: Problem,
        time_limit: float | None = None,
        seed: int = 0,
        listener: Callable[[Progress], None] | None = None,
    ) -> None:
        self._problem = problem
        self._limit = math.inf if time_limit is None else time_limit
        self._seed = seed
        self._listener = listener
        self._start = time.perf_counter()

    @cached_property
    def rng(self) -> np.random.Generator:
        # Not the stream of default_rng(seed), from which the instance itself was drawn.
        return np.random.default_rng([self._seed, 1])

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._start

    @property
    def time_left(self) -> float:
        """In seconds, and infinite where there is no limit."""
        return max(self._limit - self.elapsed, 0.0)

    @property
    def expired(self) -> bool:
        return self.time_left == 0

    def report(self, allocation: Allocation, bound: float | None = None) -> None:
        """Add a point to the run's convergence trace. The allocation is checked, on the solver's clock."""
        if not isinstance(allocation, Allocation):
            raise TypeError(f"budget.report takes an Allocation, got {type(allocation).__name__}")
        seconds, value = self.elapsed, check(self._problem, allocation)
        if self._listener is not None:
            self._listener(Progress(seconds, value, None if bound is None else float(bound)))


@dataclass(frozen=True)
class Answer:
    """An allocation with more to say.

    `bound` claims that no allocation is worth more. The run is `optimal` if the checked value meets it.
    `details` are stored with the run where JSON can hold them.
    """

    allocation: Allocation
    bound: float | None = None
    message: str = ""
    details: Mapping[str, Any] = field(default_factory=dict)


class Solver(Plugin):
    """Subclass it with a `name`, typed fields as parameters, and `solve`."""

    def solve(self, problem: Problem, budget: Budget) -> Allocation | Answer:
        """Raise `Skip` to decline the instance, or `TimeoutError` if time ran out with nothing found."""
        raise NotImplementedError(f"{type(self).__name__} needs a method solve(self, problem, budget)")

    def warm_up(self) -> None:
        """Import and compile here. It is called once per process and setting, and is not timed."""


def warm_up_by_solving(solver: Solver) -> None:
    """Solve a tiny instance on which every cap binds."""
    problem = Problem(np.random.default_rng(0).random((4, 4, 3)), user_caps=1, system_cap=2)
    solver.solve(problem, Budget(problem))
