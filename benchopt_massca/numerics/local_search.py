"""The rounds of `local-search`, which `exact` also runs."""

from collections.abc import Iterator

import numpy as np

from benchopt_massca.numerics.search import Search

ROUNDS_BEFORE_KICKS = 5
FIRST_STEPS, LATER_STEPS = 30, 12
KICKS_PER_ROUND = 8
# Where several users share a carrier and the prices leave this much room, they say little about who belongs together.
CROWDED_GAP, CROWDED_TEAM = 0.004, 2.5
MOVES_PER_PAIR, LONGEST_ANNEALING = 1000, 3


def search_rounds(search: Search, rng: np.random.Generator, effort: int) -> Iterator[Search]:
    """Yields after each round. A longer run repeats a shorter one and goes on."""
    is_crowded = False
    for finished in range(effort + 1):
        if search.closed:
            return
        laps, place = divmod(finished, ROUNDS_BEFORE_KICKS)
        if finished == 0:
            search.reprice(1)
            search.try_descent()
        elif is_crowded and place:
            search.reprice(LATER_STEPS)
        else:
            search.advance(FIRST_STEPS if finished == 1 else LATER_STEPS)
            if finished > ROUNDS_BEFORE_KICKS and not search.closed:
                search.try_kicks(rng, KICKS_PER_ROUND)
        if laps and not place and (is_crowded := _is_crowded(search)):
            search.try_annealing(rng, MOVES_PER_PAIR * int(search.uses.sum()) * min(laps, LONGEST_ANNEALING))
        yield search


def _is_crowded(search: Search) -> bool:
    has_room = search.prices.bound > search.value * (1 + CROWDED_GAP)
    return bool(has_room and search.uses.sum() >= CROWDED_TEAM * search.uses.any(axis=0).sum())
