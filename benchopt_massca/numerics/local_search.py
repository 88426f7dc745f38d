"""The rounds of `local-search`, which `exact` also runs."""

import math
from collections.abc import Iterator

from benchopt_massca.arrays import Bools
from benchopt_massca.model.problem import Problem
from benchopt_massca.numerics.search import Search
from benchopt_massca.numerics.subgradient import HASTY, SECOND
from benchopt_massca.plugins.solver import Budget

ROUNDS_BEFORE_KICKS = 5
FIRST_STEPS, LATER_STEPS = 22, 12
KICKS_PER_ROUND = 8
# Where several users share a carrier and the prices leave this much room, they say little about who belongs together.
CROWDED_GAP, CROWDED_TEAM = 0.004, 2.5
MOVES_PER_PAIR, LONGEST_ANNEALING = 1000, 3
ANNEALING_SHARE = 0.7  # of the time left, at most
LEAST_FIRST_UNITS = 0.45  # for one price step, and the chains up to the first look at the clock
LEAST_UNITS, ROUND_UNITS = 1.3, 12  # the second is generous


def search_rounds(
    problem: Problem, budget: Budget, effort: int, start: Bools, hurries: bool = True
) -> Iterator[Search]:
    """Yields after each round. A longer run repeats a shorter one and goes on, unless it `hurries` to end in time."""
    search, is_crowded = Search(problem, HASTY, start), False
    unit = max(budget.elapsed if hurries else 0, 1e-9)  # of greedy and the setting up, which sets the scale of the rest

    def units_left() -> float:
        return budget.time_left / unit if hurries else math.inf

    for finished in range(1, max(effort, 1) + 1):
        if search.closed or units_left() < (LEAST_UNITS if finished > 1 else LEAST_FIRST_UNITS):
            return
        (laps, place), steps = divmod(finished, ROUNDS_BEFORE_KICKS), FIRST_STEPS if finished == 1 else LATER_STEPS
        if finished == 2:
            search.prices.set_pace(SECOND)
        if units_left() < ROUND_UNITS:
            search.advance_within(steps, lambda: budget.time_left, unit)
        elif is_crowded and place:
            search.reprice(steps)
        else:
            search.advance(steps)
            if finished > ROUNDS_BEFORE_KICKS and not search.closed and units_left() > ROUND_UNITS:
                search.try_kicks(budget.rng, KICKS_PER_ROUND)
        if laps and not place and units_left() > ROUND_UNITS and (is_crowded := _is_crowded(search)):
            moves = MOVES_PER_PAIR * int(search.uses.sum()) * min(laps, LONGEST_ANNEALING)
            search.try_annealing(budget.rng, moves, ANNEALING_SHARE * budget.time_left)
        yield search


def _is_crowded(search: Search) -> bool:
    has_room = search.prices.bound > search.value * (1 + CROWDED_GAP)
    return bool(has_room and search.uses.sum() >= CROWDED_TEAM * search.uses.any(axis=0).sum())
