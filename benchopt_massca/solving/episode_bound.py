"""A value that no scheduler exceeds in an episode, even one that knows the future. docs/episodes.md derives it."""

import math
from collections.abc import Callable

import numpy as np

from benchopt_massca.arrays import Floats
from benchopt_massca.model.allocation import Allocation
from benchopt_massca.model.checker import user_utilities
from benchopt_massca.model.problem import Problem
from benchopt_massca.solving.episode import Channels, Episode, Schedule, geometric_mean

Solve = Callable[[Problem], tuple[Allocation, float]]
"""Gives a good allocation for one slot, and a bound on its optimum."""

MIN_SLOT_SECONDS = 0.25
CLOSE, FAR = 1e-4, 0.01  # gaps between the bound and rates that can be reached
CHEAP_SLOTS, MOST_PASSES, PASSES_WHILE_FAR = 300, 40, 4


def slot_seconds(time_limit: float, slots: int) -> float:
    return min(time_limit, max(time_limit / slots, MIN_SLOT_SECONDS))


def bound_episode(
    channels: Channels, decide: Callable[[Problem], Allocation | None], solve: Solve
) -> tuple[float, float]:
    """The value of the run that `decide` makes, and the bound, by Frank-Wolfe steps from that run's rates."""
    episode = Episode(channels, Schedule(channels.slots))
    while not episode.is_over:
        episode.step(decide(episode.problem))
    if not episode.counted.any():
        return 0.0, 0.0
    shares, rates = episode.shares, episode.mean_rates
    if not episode.value:  # any positive rates give a bound
        rates = np.maximum(rates, 0.01 * episode.first_average)
    bound = math.inf
    for done in range(1, MOST_PASSES + 1):
        weights = np.divide(shares, rates, out=np.zeros(len(shares)), where=shares > 0)
        mean_bound, best_rates = _at_fixed_weights(channels, weights, solve)
        bound = min(bound, mean_bound * geometric_mean(rates, shares) * (1 + 1e-12))
        rates = _best_mix(rates, best_rates, shares)
        gap = 1 - geometric_mean(rates, shares) / bound
        if abs(gap) < CLOSE or (done * channels.slots > CHEAP_SLOTS / 2 and (gap < FAR or done >= PASSES_WHILE_FAR)):
            break
    return episode.value, bound


def _at_fixed_weights(channels: Channels, weights: Floats, solve: Solve) -> tuple[float, Floats]:
    total, earned = 0.0, np.zeros(len(weights))
    for slot, utility in enumerate(channels):
        problem = channels.problem(slot, utility, weights)
        allocation, bound = solve(problem)
        total += bound
        earned += user_utilities(problem, allocation)
    return total / channels.slots, earned / channels.slots


def _best_mix(rates: Floats, other: Floats, shares: Floats) -> Floats:
    """The point between the two with the highest geometric mean, by bisection on the slope."""
    counted, low, high = shares > 0, 0.0, 1 - 1e-9
    for _ in range(40):
        middle = (low + high) / 2
        slope = shares[counted] @ ((other - rates)[counted] / (rates + middle * (other - rates))[counted])
        low, high = (middle, high) if slope > 0 else (low, middle)
    return np.asarray(rates + low * (other - rates))
