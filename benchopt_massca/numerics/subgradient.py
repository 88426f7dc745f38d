"""Block and user prices that lower the Lagrangian bound, by the volume algorithm.

That is a subgradient method that steps from the best point so far along a running average of
subgradients. The same average of the relaxation's choices approaches the LP solution. It works in single
precision, so its own figure for the bound only steers: proofs recompute it from the prices.
In the kernels, u are the block prices, and m, k and n index carriers, users and blocks.
"""

from typing import NamedTuple

import numpy as np

from benchopt_massca.arrays import Floats, Ints, Singles, padded_empty
from benchopt_massca.model.problem import Problem
from benchopt_massca.numerics.jit import kernel, subkernel

BEST, TRIAL, DIRECTION, GRADIENT = range(4)
BOUND, STEP, FAILURES, PATIENCE, WEIGHT, AIM, DONE = range(7)
NONE, THOSE_THAT_PAY, ALL = range(3)

# A quick first descent is followed by restarts from the best point, each more patient and with a longer average.
FIRST_RENT = 0.95
RESTART_STEP, LAST_STEP, GROW, SHRINK = 0.06, 4e-5, 1.04, 0.55


class Pace(NamedTuple):
    """How the first descent goes. The figures come from random searches over generated instances of assorted shapes."""

    of_loss: float
    of_gain: float
    """A user's first price is these shares of what its last carrier brings, and of what one more would."""
    user_step_per_block: float
    step: float
    patience: int
    weight: float
    aim: float
    least_share: float
    """Of a pair that a rounding may start from."""


STEADY = Pace(0.55, 0.4, 0.11, 0.3, 2, 0.075, 0.008, 0.3)  # for the lowest bound
SECOND = STEADY._replace(step=0.1)  # to go on from a hasty descent
HASTY = Pace(0.5, 0.48, 0.26, 0.6, 1, 0.21, 0.005, 0.14)  # for a good rounding after twenty steps


class _State(NamedTuple):
    u: Singles  # [BEST to GRADIENT, m, n]
    price: Floats  # [BEST to GRADIENT, k]
    surplus: Floats  # [m, k] Σ_n max(0, v − u) at the trial point
    worth: Floats  # [m] at the trial point
    order: Ints  # carriers by falling worth
    share: Floats  # [m, k] how often the relaxation has lately chosen the pair
    activity: Floats  # [m] likewise for the carrier
    stale: Ints  # [m] which surpluses need computing: NONE, THOSE_THAT_PAY or ALL
    ceiling: Floats  # [m, k] which the surplus does not exceed
    numbers: Floats  # [BOUND to DONE]


class Prices:
    """All figures are in the units of the table, which is `carrier_table`'s."""

    def __init__(self, problem: Problem, table: Singles, user_prices: Floats, pace: Pace) -> None:
        users, carriers, blocks = problem.shape
        self._fixed, self._blocks = (table, problem.user_caps, problem.system_cap), blocks
        u = padded_empty((4, carriers, blocks), np.float32)
        u[...] = 0
        price = np.zeros((4, users))
        price[BEST] = price[TRIAL] = user_prices
        self.surplus, self.share = np.zeros((carriers, users)), np.zeros((carriers, users))
        self.worth, self.activity = np.zeros(carriers), np.zeros(carriers)
        self.of_blocks, self.of_users = u[BEST, :, :blocks], price[BEST]
        stale, totals = np.full(carriers, ALL), np.empty((carriers, users))
        numbers = np.array([np.inf, 0, 0, 0, 0, 0, 0])
        self._state = _State(
            u, price, self.surplus, self.worth, np.arange(carriers), self.share, self.activity, stale, totals, numbers
        )
        _first_block_prices(table, user_prices, u, totals)
        self.set_pace(pace)

    def set_pace(self, pace: Pace) -> None:
        """Starts a descent from the best prices so far."""
        self.pace = pace
        self._state.numbers[STEP : AIM + 1] = pace.step, 0, pace.patience, pace.weight, pace.aim

    def improve(self, steps: int, target: float) -> None:
        """`target` is the value of a known allocation."""
        _improve(*self._fixed, self.pace.user_step_per_block * self._blocks, self._state, target, steps)

    @property
    def bound(self) -> float:
        return float(self._state.numbers[BOUND])


@kernel
def _first_block_prices(table: Singles, user_prices: Floats, u: Singles, totals: Floats) -> None:
    """Spread each user's price over its blocks in proportion to their value, and charge the best net bid.

    No price starts above the block's second-highest value, as lowering it that far never raises the bound.
    """
    for m in range(table.shape[0]):
        for k in range(len(user_prices)):
            total = np.float32(0)
            for n in range(table.shape[2]):
                total += table[m, k, n]
            totals[m, k] = total
            if total > user_prices[k]:
                keep = np.float32(FIRST_RENT * (1 - user_prices[k] / total))
                for n in range(table.shape[2]):
                    u[TRIAL, m, n] = max(u[TRIAL, m, n], keep * table[m, k, n])
                    u[GRADIENT, m, n] = max(u[GRADIENT, m, n], min(u[BEST, m, n], table[m, k, n]))
                    u[BEST, m, n] = max(u[BEST, m, n], table[m, k, n])
        for n in range(table.shape[2]):  # BEST and GRADIENT were lent to the highest and second-highest
            u[BEST, m, n] = u[TRIAL, m, n] = min(u[TRIAL, m, n], u[GRADIENT, m, n])


@kernel
def _improve(
    table: Singles, caps: Ints, system_cap: int, balance: float, state: _State, target: float, steps: int
) -> None:
    u, price, numbers = state.u, state.price, state.numbers
    carriers, users = state.surplus.shape
    for step in range(steps):
        bound = _relax(table, caps, system_cap, state, step == steps - 1)
        numbers[DONE] += 1
        improved = bound < numbers[BOUND]
        numbers[BOUND] = min(bound, numbers[BOUND])
        _adapt(numbers, improved)
        weight = max(numbers[WEIGHT], 1 / numbers[DONE])
        norm = _average(table, caps, system_cap, balance, state, weight, improved)
        length = numbers[STEP] * max(numbers[BOUND] - target * (1 - numbers[AIM]), 0.0) / max(norm, 1e-3)
        for k in range(users):
            price[TRIAL, k] = max(price[BEST, k] - length * balance * price[DIRECTION, k], 0.0)
        for m in range(carriers):
            if state.activity[m] == 0:
                continue
            state.stale[m] = THOSE_THAT_PAY
            if state.activity[m] < 0.02 * weight:  # out of favour: freeze its prices, which saves evaluating it
                state.activity[m], state.stale[m] = 0, ALL
                for n in range(table.shape[2]):
                    u[DIRECTION, m, n] = 0
                for k in range(users):
                    state.share[m, k] = 0
            fall = np.float32(0)
            for n in range(table.shape[2]):
                trial = max(u[BEST, m, n] - np.float32(length) * u[DIRECTION, m, n], np.float32(0))
                fall += max(u[TRIAL, m, n] - trial, np.float32(0))
                u[TRIAL, m, n] = trial
            for k in range(users):
                state.ceiling[m, k] += fall


@subkernel
def _adapt(numbers: Floats, improved: bool) -> None:
    numbers[FAILURES] = 0 if improved else numbers[FAILURES] + 1
    if improved:
        numbers[STEP] = min(numbers[STEP] * GROW, 2.0)
    elif numbers[FAILURES] >= numbers[PATIENCE]:
        numbers[STEP], numbers[FAILURES] = numbers[STEP] * SHRINK, 0
        if numbers[STEP] < LAST_STEP:
            numbers[STEP] = RESTART_STEP
            numbers[PATIENCE] = min(3.5 * numbers[PATIENCE], 27.0)
            numbers[WEIGHT] = max(0.15 * numbers[WEIGHT], 0.001)
            numbers[AIM] *= 0.2


@subkernel
def _relax(table: Singles, caps: Ints, system_cap: int, state: _State, thorough: bool) -> float:
    """The bound at the trial point. Unless `thorough`, pairs that cannot pay keep an old surplus."""
    u, price, worth, order = state.u, state.price, state.worth, state.order
    carriers, users = state.surplus.shape
    zero = np.float32(0)
    for m in range(carriers):
        for k in range(users if state.stale[m] != NONE else 0):
            if state.ceiling[m, k] > price[TRIAL, k] or state.stale[m] == ALL or thorough:
                surplus = zero
                for n in range(table.shape[2]):
                    excess = table[m, k, n] - u[TRIAL, m, n]
                    surplus += excess if excess > zero else zero
                state.surplus[m, k] = state.ceiling[m, k] = surplus
        state.stale[m] = NONE
        rent, profit = zero, 0.0
        for n in range(table.shape[2]):
            rent += u[TRIAL, m, n]
        for k in range(users):
            profit += max(state.surplus[m, k] - price[TRIAL, k], 0.0)
        worth[m] = rent + profit
    for rank in range(1, carriers):  # insertion sort: the order barely changes between steps
        m, place = order[rank], rank
        while place > 0 and worth[order[place - 1]] < worth[m]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = m
    bound = 0.0
    for k in range(users):
        bound += price[TRIAL, k] * caps[k]
    for rank in range(system_cap):
        bound += worth[order[rank]]
    return bound


@subkernel
def _average(
    table: Singles, caps: Ints, system_cap: int, balance: float, state: _State, weight: float, improved: bool
) -> float:
    """Blend the trial point's subgradient and choices into the averages. Returns the direction's norm²."""
    u, price = state.u, state.price
    carriers, users = state.surplus.shape
    width, zero, norm = table.shape[2], np.float32(0), 0.0
    for k in range(users):
        price[GRADIENT, k] = caps[k]
    for rank in range(carriers):
        m, on = state.order[rank], rank < system_cap
        if improved:
            for n in range(width):
                u[BEST, m, n] = u[TRIAL, m, n]
        state.activity[m] += weight * (on - state.activity[m])
        if state.activity[m] == 0:
            continue
        for n in range(width):
            u[GRADIENT, m, n] = on
        for k in range(users):
            taken = on and state.surplus[m, k] > price[TRIAL, k]
            state.share[m, k] += weight * (taken - state.share[m, k])
            state.share[m, k] *= state.share[m, k] > 1e-9  # no denormals
            if taken:
                price[GRADIENT, k] -= 1
                for n in range(width):
                    u[GRADIENT, m, n] -= np.float32(table[m, k, n] > u[TRIAL, m, n])
        square = zero
        for n in range(width):
            slope = u[DIRECTION, m, n] + np.float32(weight) * (u[GRADIENT, m, n] - u[DIRECTION, m, n])
            slope = slope if abs(slope) > np.float32(1e-9) else zero
            u[DIRECTION, m, n] = slope
            square += slope * slope if (slope < zero) | (u[BEST, m, n] > zero) else zero
        norm += float(square)
    for k in range(users):
        if improved:
            price[BEST, k] = price[TRIAL, k]
        price[DIRECTION, k] += weight * (price[GRADIENT, k] - price[DIRECTION, k])
        if price[DIRECTION, k] < 0 or price[BEST, k] > 0:
            norm += balance * price[DIRECTION, k] ** 2
    return norm
