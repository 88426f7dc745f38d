"""Profitable sets of users for a carrier, by tabu search. It suggests columns, and proves nothing."""

import numpy as np

from benchopt_massca.arrays import Array, Bools, Floats, Ints, Singles, padded_empty
from benchopt_massca.numerics.jit import kernel

from .pricing import FREE, IN


def good_sets(
    table: Singles, prices: Floats, rules: Array, carriers: Ints, last: Bools, steps: int, wanted: int, seed: int
) -> tuple[Ints, Bools]:
    """Up to `wanted` for each carrier, as carriers and members. It starts at `last`, and leaves its best there."""
    members, profits = np.zeros((len(carriers), wanted, len(prices)), bool), np.full((len(carriers), wanted), -np.inf)
    rng = np.random.default_rng(seed)
    scratch = padded_empty((2, table.shape[2]), np.float32), np.zeros(len(prices), np.int64), rng.random(steps)
    _search(table, prices, rules, carriers, last, members, profits, *scratch)
    last[carriers] = members[np.arange(len(carriers)), profits.argmax(axis=1)]
    places, slots = np.nonzero(profits > -np.inf)
    return carriers[places], members[places, slots]


@kernel
def _search(
    table: Singles,
    prices: Floats,
    rules: Array,
    carriers: Ints,
    last: Bools,
    members: Bools,
    profits: Floats,
    top: Singles,
    barred_until: Ints,
    draws: Floats,
) -> None:
    users, width, zero = len(prices), table.shape[2], np.float32(0)
    for place in range(len(carriers)):
        m = carriers[place]
        v, chosen, kept, record = table[m], last[m], profits[place], -np.inf
        for k in range(users):
            chosen[k], barred_until[k] = rules[m, k] == IN or (chosen[k] and rules[m, k] == FREE), 0
        for step in range(len(draws)):
            profit, size, value = 0.0, 0, zero
            for n in range(width):
                top[0, n] = top[1, n] = 0
            for k in range(users):
                if chosen[k]:
                    profit, size = profit - prices[k], size + 1
                    for n in range(width):
                        top[1, n] = max(top[1, n], min(top[0, n], v[k, n]))
                        top[0, n] = max(top[0, n], v[k, n])
            for n in range(width):
                value += top[0, n]
            profit += np.float64(value)
            record, worst, is_known = max(record, profit), 0, False
            for slot in range(len(kept)):
                is_known |= kept[slot] == profit
                worst = slot if kept[slot] < kept[worst] else worst
            if profit > kept[worst] and not is_known:
                kept[worst] = profit
                for k in range(users):
                    members[place, worst, k] = chosen[k]
            flip, most = -1, -np.inf
            for k in range(users):
                if rules[m, k] != FREE:
                    continue
                change, rivals = zero, top[1 if chosen[k] else 0]
                for n in range(width):
                    excess = v[k, n] - rivals[n]
                    change += excess if excess > zero else zero
                gain = prices[k] - change if chosen[k] else change - prices[k]
                if gain > most and (barred_until[k] <= step or profit + gain > record + 1e-5 * value):
                    flip, most = k, gain
            if flip >= 0:
                chosen[flip] = not chosen[flip]
                barred_until[flip] = step + 2 + int(draws[step] * (size if chosen[flip] else users / 2))
