"""Prices and allocations that improve each other. The bound, `local-search` and `exact` all start here."""

from collections.abc import Callable

import numpy as np

from benchopt_massca.arrays import Bools, Floats
from benchopt_massca.model.problem import Problem
from benchopt_massca.numerics.annealing import anneal
from benchopt_massca.numerics.carrier_table import carrier_table
from benchopt_massca.numerics.greedy import greedy_uses
from benchopt_massca.numerics.moves import NOISE, Moves
from benchopt_massca.numerics.subgradient import STEADY, Pace, Prices

STEPS_PER_ROUND = 20
STEPS_PER_UNIT, ROUNDING_UNITS, RESERVE_UNITS = 14, 0.8, 0.2
LEAST_STEPS_TO_ROUND, CHAINS_BETWEEN_CLOCK_READINGS = 5, 24


class Search:
    """Holds the best pairs found, as `uses[user, carrier]`. Figures are in units of `unit`, and approximate."""

    def __init__(self, problem: Problem, pace: Pace = STEADY, start: Bools | None = None) -> None:
        self._problem = problem
        self.start = self.uses = greedy_uses(problem) if start is None else start
        # Not the peak of all values: a user with a cap of 0 could dwarf the rest out of single precision.
        self.unit = _largest_usable_value(problem)
        table = carrier_table(problem, np.float32, self.unit)
        self.table = table
        self._moves = Moves(problem, table)
        self._moves.restore(np.ascontiguousarray(self.uses.T))
        self.first_value = self.value = self._moves.value
        loss, gain = self._moves.margins()
        self.prices = Prices(problem, table, pace.of_loss * loss + pace.of_gain * gain, pace)

    @property
    def closed(self) -> bool:
        """The prices leave no room for a better allocation, as far as single precision can tell."""
        return self.prices.bound <= self.value * (1 + NOISE)

    def reprice(self, steps: int) -> None:
        prices = self.prices
        prices.improve(steps, self.value)
        cutoff = np.sort(prices.worth)[-max(self._problem.system_cap, 1)]
        self._moves.guide(prices.of_users, prices.surplus - np.maximum(cutoff - prices.worth, 0)[:, None])

    def advance(self, steps: int = STEPS_PER_ROUND) -> None:
        """Improve the prices, then try the allocation that they suggest."""
        self.reprice(steps)
        self.try_rounding(self.prices.share, self.prices.pace.least_share)

    def advance_within(self, steps: int, time_left: Callable[[], float], unit_seconds: float) -> None:
        """As much of that as there is time for. Setting the search up took `unit_seconds`, which sets the scale."""
        left = time_left()
        steps = min(steps, int(STEPS_PER_UNIT * (left / unit_seconds - ROUNDING_UNITS)))
        self.reprice(max(steps, 1))
        if steps >= LEAST_STEPS_TO_ROUND:
            self._moves.round(self.prices.share, self.prices.pace.least_share)
        self._moves.descend(CHAINS_BETWEEN_CLOCK_READINGS, lambda: time_left() > RESERVE_UNITS * unit_seconds)
        self._keep_if_better()

    def try_rounding(self, share: Floats, least: float) -> None:
        """Round a fractional `share[carrier, user]` and improve it."""
        self._moves.round(share, least)
        self._moves.descend()
        self._keep_if_better()

    def try_kicks(self, rng: np.random.Generator, kicks: int) -> None:
        """Try to jolt the best pairs out of their local optimum."""
        self._moves.restore(np.ascontiguousarray(self.uses.T))
        self._moves.kick(rng.random((kicks, 3)), self.prices.surplus)
        self._keep_if_better()

    def adopt(self, uses: Bools) -> None:
        """Go on from pairs that were found elsewhere, if they are better."""
        self._moves.restore(np.ascontiguousarray(uses.T))
        self._keep_if_better()

    def try_annealing(self, rng: np.random.Generator, moves: int, seconds: float) -> None:
        start = np.ascontiguousarray(self.uses.T)
        self._moves.restore(anneal(self._problem, self.table, start, moves, int(rng.integers(2**63)), seconds))
        self._moves.descend()
        self._keep_if_better()

    def _keep_if_better(self) -> None:
        if (value := self._moves.value) > self.value:
            self.value, self.uses = value, self._moves.uses.T.copy()


def _largest_usable_value(problem: Problem) -> float:
    usable: Bools = problem.user_caps > 0
    largest = problem.peak if usable.all() else float(problem.values.max(axis=(1, 2))[usable].max(initial=0))
    return max(largest, 1e-290) if largest else 1.0


def compile_search() -> None:
    """Run every kernel of the search once."""
    rng = np.random.default_rng(0)
    search = Search(Problem(rng.random((2, 2, 2)), user_caps=1))
    search.advance()
    search.try_kicks(rng, 1)
    search.try_annealing(rng, 1, 1.0)
