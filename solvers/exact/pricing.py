"""Each carrier's most profitable set of users at given user prices, by branch and bound.

Profit is Σ_n max_{k in set} v[k,n] − Σ_{k in set} price[k]: uncapacitated facility location. Single precision only
looks for block prices u. Whatever prunes or fixes is computed from them in double precision.
"""

from typing import NamedTuple

import numpy as np

from benchopt_massca.arrays import Array, Bools, Floats, Ints, Singles, padded_empty
from benchopt_massca.numerics.jit import kernel, subkernel, variable

FREE, IN, OUT = 0, 1, 2
DUAL_STEPS, FEW_CANDIDATES = 12, 6
MEMORY, SLOWING, OVERSHOOT = 0.5, 0.88, 5e-4  # of the subgradient steps


class Offers(NamedTuple):
    """Per carrier: the best set found, its value before prices, and a limit on any set's profit."""

    members: Bools
    value: Floats
    limit: Floats
    finished: Bools


class _Work(NamedTuple):
    """The first five have a row per depth of the search."""

    status: Array
    best: Floats
    cost: Floats
    limit: Floats
    u: Singles
    rows: Floats
    single_rows: Singles
    gain: Floats
    share: Floats
    live: Ints


class Pricer:
    def __init__(self, table: Floats) -> None:
        carriers, users, width = len(table), table.shape[1] - 1, table.shape[2]
        self.table = table
        self._totals = table.sum(axis=2)
        self._singles = np.zeros((carriers, 0, 0), np.float32)
        depths = users + 2
        self._work = _Work(
            status=np.empty((depths, users), np.int8),
            best=padded_empty((depths, width)),
            cost=np.empty(depths),
            limit=np.empty(depths),
            u=padded_empty((depths, width), np.float32),
            rows=padded_empty((3, width)),
            single_rows=padded_empty((4, width), np.float32),
            gain=np.zeros(users),
            share=np.zeros(users),
            live=np.empty(users, np.int64),
        )
        self.last = np.zeros((carriers, users), dtype=bool)
        """Each carrier's previous answer, which is the first to beat."""
        self.spent = 0

    @property
    def singles(self) -> Singles:
        if not self._singles.size:
            self._singles = padded_empty(self.table.shape, np.float32)
            self._singles[:, :, : self.table.shape[2]], self._singles[:, :, self.table.shape[2] :] = self.table, 0
        return self._singles

    def values(self, carriers: Ints, members: Bools) -> Floats:
        """What each of the carriers is worth to the users in its row of `members`."""
        values = np.empty(len(members))
        _values(self.table, carriers, np.ascontiguousarray(members), self._work.rows, values)
        return values

    def offers(self, prices: Floats, rules: Array, carriers: Ints, floors: Floats, work: int, steps: int = 0) -> Offers:
        """`rules[m, k]` is FREE, IN or OUT. No limit is brought below the carrier's floor.

        A carrier's search stops after about `work` operations. Each node takes up to `steps` steps on its bound.
        """
        count = len(self.table)
        offers = Offers(self.last, np.zeros(count), np.zeros(count), np.ones(count, dtype=bool))
        tables = self.table, self.singles if steps else self._singles, self._totals
        nowhere = np.zeros((0, len(prices)), dtype=bool)
        self.spent += _price(*tables, prices, rules, carriers, floors, work, steps, offers, self._work, nowhere)[0]
        return offers._replace(members=self.last.copy())

    def sets_above(self, prices: Floats, carrier: int, floor: float, most: int, work: int, steps: int) -> Bools | None:
        """Every set of more profit in which each user adds something, or None if there are too many to list."""
        count, users = self.last.shape
        found = np.empty((most + 1, users), dtype=bool)
        offers = Offers(self.last.copy(), np.zeros(count), np.zeros(count), np.ones(count, dtype=bool))
        tables = self.table, self.singles if steps else self._singles, self._totals
        rules, floors = np.zeros((count, users), np.int8), np.full(count, floor)
        spent, listed = _price(
            *tables, prices, rules, np.array([carrier]), floors, work, steps, offers, self._work, found
        )
        self.spent += spent
        return found[:listed].copy() if offers.finished[carrier] and listed <= most else None


@kernel
def _price(
    table: Floats,
    singles: Singles,
    totals: Floats,
    prices: Floats,
    rules: Array,
    carriers: Ints,
    floors: Floats,
    work: int,
    steps: int,
    offers: Offers,
    w: _Work,
    found: Bools,
) -> tuple[int, int]:
    """With room in `found`, it lists the sets above the floor instead of raising the floor to them."""
    members, value, limit, finished = offers
    users, width, lists = len(prices), table.shape[2], len(found) > 0
    spent_in_all = listed = 0
    for m in carriers:
        v, chosen, record = table[m], members[m], 0.0
        for k in range(users):
            chosen[k] = rules[m, k] == IN or (chosen[k] and rules[m, k] == FREE)
            record -= prices[k] * chosen[k]
        record = floors[m] if lists else max(record + _value(v, chosen, w.rows), floors[m])
        depth, spent, is_new = variable(0), 0, not lists
        w.cost[0], w.limit[0] = 0.0, np.inf
        for n in range(width):
            w.best[0, n] = 0.0
        for n in range(w.u.shape[1]):
            w.u[0, n] = -1  # not set yet
        for k in range(users):
            w.status[0, k] = FREE if rules[m, k] == FREE and totals[m, k] > (0 if lists else prices[k]) else OUT
            if rules[m, k] == IN:
                _include(v, prices, w, depth, k)

        while depth >= 0 and spent <= work and (not lists or listed < len(found)):
            profit = -w.cost[depth]
            for n in range(width):
                profit += w.best[depth, n]
            if is_new and profit > record:
                target = found[listed] if lists else chosen
                for k in range(users):
                    target[k] = w.status[depth, k] == IN
                listed, record = listed + lists, record if lists else profit
            ceiling, branch, count, passes = _screen(v, prices, w, depth, profit, record, lists)
            if branch >= 0 and ceiling > record:
                is_new = False
                if steps and count > FEW_CANDIDATES:
                    passes += _seek_block_prices(singles[m], prices, w, depth, count, ceiling, record, steps)
                    ceiling, branch, is_new = _fix(v, prices, w, depth, count, ceiling, record)
                elif not lists:
                    is_new = _take_the_sure(v, prices, w, depth, count)
                passes += 2 * count
            else:
                is_new = False
            spent += passes * (width + 32)
            w.limit[depth] = min(ceiling, w.limit[depth])
            if is_new:
                continue
            if branch < 0 or ceiling <= record:
                depth -= 1
                continue
            # This row goes on without the user, and the next one, searched first, with it.
            w.status[depth, branch] = OUT
            w.limit[depth + 1] = w.limit[depth]
            w.cost[depth + 1] = w.cost[depth]
            for k in range(users):
                w.status[depth + 1, k] = w.status[depth, k]
            for n in range(width):
                w.best[depth + 1, n] = w.best[depth, n]
            for n in range(w.u.shape[1] if steps else 0):
                w.u[depth + 1, n] = w.u[depth, n]
            depth, is_new = depth + 1, True
            _include(v, prices, w, depth, branch)

        value[m], limit[m], finished[m] = _value(v, chosen, w.rows), record, depth < 0
        for unexplored in range(depth + 1):
            limit[m] = max(limit[m], w.limit[unexplored])
        spent_in_all += spent
    return spent_in_all, listed


@kernel
def _values(table: Floats, carriers: Ints, members: Bools, rows: Floats, values: Floats) -> None:
    for place in range(len(members)):
        values[place] = _value(table[carriers[place]], members[place], rows)


@subkernel
def _value(v: Floats, chosen: Bools, rows: Floats) -> float:
    value = 0.0
    for n in range(v.shape[1]):
        rows[0, n] = 0.0
    for k in range(len(chosen)):
        if chosen[k]:
            for n in range(v.shape[1]):
                rows[0, n] = max(rows[0, n], v[k, n])
    for n in range(v.shape[1]):
        value += rows[0, n]
    return value


@subkernel
def _include(v: Floats, prices: Floats, w: _Work, depth: int, k: int) -> None:
    w.status[depth, k] = IN
    w.cost[depth] += prices[k]
    for n in range(v.shape[1]):
        w.best[depth, n] = max(w.best[depth, n], v[k, n])


@subkernel
def _screen(
    v: Floats, prices: Floats, w: _Work, depth: int, profit: float, record: float, lists: bool
) -> tuple[float, int, int, int]:
    """Drop the users that cannot pay, as gains only fall, and put the others in `live`.

    Returns a ceiling on the profit from here on, the user to branch on (-1 if none is left), how many are live,
    and how many passes over a row that took.
    """
    width, best, status, shared = v.shape[1], w.best[depth], w.status[depth], w.rows[2]
    count, branch, passes = 0, -1, 1
    for n in range(width):
        shared[n] = 0.0
    for k in range(len(prices)):
        if status[k] != FREE:
            continue
        passes += 1
        total = 0.0
        for n in range(width):
            total += max(v[k, n] - best[n], 0.0)
        if total <= (0.0 if lists else prices[k]):
            status[k] = OUT
            continue
        w.gain[k], w.live[count] = total - prices[k], k
        count += 1
        # Spread the price over the blocks in proportion to the gain; each block then picks freely.
        keep = 1 - prices[k] / total
        for n in range(width if keep > 0 else 0):
            shared[n] = max(shared[n], keep * (v[k, n] - best[n]))
    ceiling, kept = profit, 0
    for n in range(width):
        ceiling += shared[n]
    for k in w.live[:count]:
        if ceiling + w.gain[k] <= record:  # a list has sets with users at a loss, but not at any loss
            status[k] = OUT
            continue
        w.live[kept], kept = k, kept + 1
        if branch < 0 or w.gain[k] > w.gain[branch]:
            branch = k
    return ceiling, branch, kept, passes


@subkernel
def _take_the_sure(v: Floats, prices: Floats, w: _Work, depth: int, count: int) -> bool:
    """Include the users that pay even against every other candidate. Returns whether there were any."""
    width, first, second, any_taken = v.shape[1], w.rows[0], w.rows[1], False
    for n in range(width):
        first[n] = second[n] = w.best[depth, n]
    for k in w.live[:count]:
        for n in range(width):
            second[n] = max(second[n], min(first[n], v[k, n]))
            first[n] = max(first[n], v[k, n])
    for k in w.live[:count]:
        alone = 0.0
        for n in range(width):
            alone += max(v[k, n] - second[n], 0.0)
        if alone > prices[k]:
            _include(v, prices, w, depth, k)
            any_taken = True
    return any_taken


@subkernel
def _seek_block_prices(
    v: Singles, prices: Floats, w: _Work, depth: int, count: int, ceiling: float, record: float, steps: int
) -> int:
    """Subgradient steps on Σ_n u + Σ_k max(0, Σ_n max(0, v − u) − price), from the parent's u. Returns the passes."""
    u, least, trial, slope, direction = (
        w.u[depth],
        w.single_rows[0],
        w.single_rows[1],
        w.single_rows[2],
        w.single_rows[3],
    )
    width, blocks, zero = v.shape[1], w.best.shape[1], np.float32(0)
    is_first = u[0] < 0
    for n in range(width):
        least[n] = w.best[depth, n] if n < blocks else 0
        start = least[n] + w.rows[2, n] if is_first and n < blocks else u[n]
        trial[n], direction[n] = max(start, least[n]), 0
    for k in w.live[:count]:
        w.share[k] = 0
    lowest, passes, pace, memory = np.inf, 0, 1.0, np.float32(MEMORY)
    for step in range(steps * (8 if is_first else 1)):
        rent = zero
        for n in range(width):
            rent += trial[n]
            slope[n] = 1
        bound = rent - w.cost[depth]
        for k in w.live[:count]:
            surplus = zero
            for n in range(width):
                excess = v[k, n] - trial[n]
                surplus += excess if excess > zero else zero
            if surplus > prices[k]:
                bound += surplus - prices[k]
                w.share[k] += 1
                for n in range(width):
                    slope[n] -= np.float32(v[k, n] > trial[n])
        passes += count // 2 + 2
        if step == 0 and bound > ceiling:  # the parent's u is worse than the spread prices, so start from those
            for n in range(blocks):
                trial[n] = least[n] + w.rows[2, n]
            continue
        if bound < lowest:
            lowest = bound
            for n in range(width):
                u[n] = trial[n]
            if bound < record:
                break
        else:
            pace *= SLOWING
        norm = zero
        for n in range(width):
            along = memory * direction[n] + (1 - memory) * slope[n]
            direction[n] = along if (along < zero) | (trial[n] > least[n]) else zero
            # Where the average cancels out, its own length alone would make the step far too long.
            norm += max(direction[n] * direction[n], np.float32(0.1) * slope[n] * slope[n])
        length = np.float32(pace * (bound - record + OVERSHOOT * rent) / max(norm, np.float32(1)))
        for n in range(width):
            trial[n] = max(trial[n] - length * direction[n], least[n])
    return passes


@subkernel
def _fix(
    v: Floats, prices: Floats, w: _Work, depth: int, count: int, ceiling: float, record: float
) -> tuple[float, int, bool]:
    """Bound by the block prices, and decide the users that it decides.

    Returns the ceiling, the user to branch on, and whether any was included.
    """
    width, u, bound = v.shape[1], w.rows[0], -w.cost[depth]
    for n in range(width):
        u[n] = max(w.best[depth, n], np.float64(w.u[depth, n]))
        bound += u[n]
    for k in w.live[:count]:
        surplus = 0.0
        for n in range(width):
            surplus += max(v[k, n] - u[n], 0.0)
        w.gain[k] = surplus - prices[k]
        bound += max(w.gain[k], 0.0)
    if bound <= record:
        return bound, -1, False
    branch, any_taken = -1, False
    for k in w.live[:count]:
        if bound + w.gain[k] <= record:
            w.status[depth, k] = OUT
        elif bound - w.gain[k] <= record:
            _include(v, prices, w, depth, k)
            any_taken = True
        elif branch < 0 or (w.share[k], w.gain[k]) > (w.share[branch], w.gain[branch]):
            branch = k
    return (bound if bound < ceiling else ceiling), branch, any_taken
