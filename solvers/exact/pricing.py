"""Each carrier's most profitable set of users at given user prices, by branch and bound.

Profit is Σ_n max_{k in set} v[k,n] − Σ_{k in set} price[k]: uncapacitated facility location.
"""

from typing import NamedTuple

import numpy as np

from benchopt_massca.arrays import Array, Bools, Floats, Ints, padded_empty
from benchopt_massca.numerics.jit import kernel, subkernel, variable

FREE, IN, OUT = 0, 1, 2


class Offers(NamedTuple):
    """Per carrier: the best set found, its value before prices, and a limit on any set's profit."""

    members: Bools
    value: Floats
    limit: Floats
    finished: Bools


class _Stack(NamedTuple):
    """One row per depth of the search."""

    status: Array
    best: Floats
    cost: Floats
    limit: Floats


class Pricer:
    def __init__(self, table: Floats) -> None:
        carriers, users, width = len(table), table.shape[1] - 1, table.shape[2]
        self._table = table
        self._totals = table.sum(axis=2)
        depths = users + 2
        self._stack = _Stack(
            np.empty((depths, users), np.int8), padded_empty((depths, width)), np.empty(depths), np.empty(depths)
        )
        self._rows, self._gain = padded_empty((3, width)), np.zeros(users)
        self._live = np.empty(users, np.int64)
        self._last = np.zeros((carriers, users), dtype=bool)

    def values(self, members: Bools) -> Floats:
        """What each carrier is worth to the users in `members[m, k]`."""
        values = np.empty(len(members))
        _values(self._table, np.ascontiguousarray(members), self._gain, self._rows, values)
        return values

    def offers(self, prices: Floats, rules: Array, carriers: Ints, work: int) -> Offers:
        """`rules[m, k]` is FREE, IN or OUT. A carrier's search stops after about `work` operations."""
        count = len(self._table)
        offers = Offers(self._last, np.zeros(count), np.zeros(count), np.ones(count, dtype=bool))
        scratch = self._stack, self._rows, self._gain, self._live
        _price(self._table, self._totals, prices, rules, carriers, work, offers, *scratch)
        return offers._replace(members=self._last.copy())


@kernel
def _price(
    table: Floats,
    totals: Floats,
    prices: Floats,
    rules: Array,
    carriers: Ints,
    work: int,
    offers: Offers,
    stack: _Stack,
    rows: Floats,
    gain: Floats,
    live: Ints,
) -> None:
    members, value, limit, finished = offers
    users, width = len(prices), table.shape[2]
    for m in carriers:
        v, chosen = table[m], members[m]
        for k in range(users):  # the previous answer, bent to the rules, is the first to beat
            chosen[k] = rules[m, k] == IN or (chosen[k] and rules[m, k] == FREE)
        _, record = _evaluate(v, prices, chosen, rows)
        depth, spent = variable(0), 0
        stack.cost[0], stack.limit[0] = 0.0, np.inf
        for n in range(width):
            stack.best[0, n] = 0.0
        for k in range(users):
            stack.status[0, k] = FREE if rules[m, k] == FREE and totals[m, k] > prices[k] else OUT
            if rules[m, k] == IN:
                _include(v, prices, stack, depth, k)

        while depth >= 0 and spent <= work:
            profit, ceiling, branch, passes = _settle(v, prices, stack, depth, record, rows, gain, live)
            spent += passes * (width + 32)
            if profit > record:
                record = profit
                for k in range(users):
                    chosen[k] = stack.status[depth, k] == IN
            if branch < 0 or ceiling <= record:
                depth -= 1
                continue
            # This row goes on without the user, and the next one, searched first, with it.
            stack.status[depth, branch] = OUT
            stack.limit[depth] = stack.limit[depth + 1] = min(ceiling, stack.limit[depth])
            stack.cost[depth + 1] = stack.cost[depth]
            for k in range(users):
                stack.status[depth + 1, k] = stack.status[depth, k]
            for n in range(width):
                stack.best[depth + 1, n] = stack.best[depth, n]
            depth += 1
            _include(v, prices, stack, depth, branch)

        value[m], _ = _evaluate(v, prices, chosen, rows)
        limit[m], finished[m] = record, depth < 0
        for unexplored in range(depth + 1):
            limit[m] = max(limit[m], stack.limit[unexplored])


@kernel
def _values(table: Floats, members: Bools, any_prices: Floats, rows: Floats, values: Floats) -> None:
    for m in range(len(members)):
        values[m], _ = _evaluate(table[m], any_prices, members[m], rows)


@subkernel
def _evaluate(v: Floats, prices: Floats, chosen: Bools, rows: Floats) -> tuple[float, float]:
    value, cost = 0.0, 0.0
    for n in range(v.shape[1]):
        rows[0, n] = 0.0
    for k in range(len(chosen)):
        if chosen[k]:
            cost += prices[k]
            for n in range(v.shape[1]):
                rows[0, n] = max(rows[0, n], v[k, n])
    for n in range(v.shape[1]):
        value += rows[0, n]
    return value, value - cost


@subkernel
def _include(v: Floats, prices: Floats, stack: _Stack, depth: int, k: int) -> None:
    stack.status[depth, k] = IN
    stack.cost[depth] += prices[k]
    for n in range(v.shape[1]):
        stack.best[depth, n] = max(stack.best[depth, n], v[k, n])


@subkernel
def _settle(
    v: Floats, prices: Floats, stack: _Stack, depth: int, record: float, rows: Floats, gain: Floats, live: Ints
) -> tuple[float, float, int, int]:
    """Decide the users that submodularity decides.

    Returns the node's profit, a ceiling on its descendants', the user to branch on (-1 at a leaf),
    and how many passes over a row that took.
    """
    users, width = len(prices), v.shape[1]
    best, status = stack.best[depth], stack.status[depth]
    first, second, shared = rows[0], rows[1], rows[2]
    passes = 1
    while True:
        profit, count, branch = -stack.cost[depth], 0, -1
        for n in range(width):
            profit += best[n]
            first[n], second[n], shared[n] = best[n], best[n], 0.0
        for k in range(users):
            if status[k] != FREE:
                continue
            passes += 1
            total = 0.0
            for n in range(width):
                total += max(v[k, n] - best[n], 0.0)
            if total <= prices[k]:  # it does not pay now, and gains only fall
                status[k] = OUT
                continue
            gain[k], live[count] = total - prices[k], k
            count += 1
            if branch < 0 or gain[k] > gain[branch]:
                branch = k
            # Spread the price over the blocks in proportion to the gain; each block then picks freely.
            keep = 1 - prices[k] / total
            for n in range(width):
                shared[n] = max(shared[n], keep * (v[k, n] - best[n]))
        ceiling = profit
        for n in range(width):
            ceiling += shared[n]
        if branch < 0 or ceiling <= record:
            return profit, ceiling, branch, passes

        for k in live[:count]:
            for n in range(width):
                second[n] = max(second[n], min(first[n], v[k, n]))
                first[n] = max(first[n], v[k, n])
        passes += 3 * count
        settled = True
        for k in live[:count]:
            alone = 0.0
            for n in range(width):
                alone += max(v[k, n] - second[n], 0.0)
            if alone > prices[k]:  # it pays even against every other candidate
                _include(v, prices, stack, depth, k)
                settled = False
        if settled:
            return profit, ceiling, branch, passes
