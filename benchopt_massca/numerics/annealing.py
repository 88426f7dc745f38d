"""Simulated annealing over (user, carrier) pairs, for crowded carriers, where very many teams are nearly equal.

In the kernels m, k and n index carriers, users and blocks, and user number K stands for nobody.
"""

import math
import time
from typing import NamedTuple

import numpy as np

from benchopt_massca.arrays import Array, Bools, Floats, Ints, Singles, padded_empty
from benchopt_massca.model.problem import Problem
from benchopt_massca.numerics.jit import kernel, subkernel

HOT, COLD = 0.014, 0.004  # as shares of the mean value of one pair
LEAST_MOVES_PER_EXCHANGE, FIRST_MOVES, CLOCK_READINGS = 48, 256, 16


class _State(NamedTuple):
    table: Singles  # [m, k, n]
    uses: Bools  # [m, k]
    members: Ints  # [m, :size[m]]
    size: Ints  # [m]
    room: Ints  # [k]
    top: Singles  # [m, 0 or 1, n] the best and second-best member's value
    value: Floats  # [m]
    order: Ints  # the carriers that may be on come first
    row: Singles  # [0, n] scratch
    random: Array  # the state of a linear congruential generator
    record: Floats  # [0]
    heat: Floats  # [0], as a share of the value until the first move


def anneal(problem: Problem, table: Singles, uses: Bools, moves: int, seed: int, seconds: float = math.inf) -> Bools:
    """The best `uses[carrier, user]` met on the way from these. The table is `carrier_table`'s."""
    users, carriers, blocks = problem.shape
    best = uses.copy()
    if problem.system_cap and uses.any():
        state = _State(
            table=table,
            uses=uses.copy(),
            members=np.zeros((carriers, users), np.int64),
            size=np.zeros(carriers, np.int64),
            room=problem.user_caps - uses.sum(axis=0),
            top=padded_empty((carriers, 2, blocks), np.float32),
            value=np.zeros(carriers),
            order=np.argsort(~uses.any(axis=1), kind="stable"),
            row=padded_empty((1, blocks), np.float32),
            random=np.array([seed], np.uint64),
            record=np.zeros(1),
            heat=np.array([HOT / uses.sum()]),
        )
        _cool(state, problem.system_cap, moves, seconds, best)
    return best


def _cool(state: _State, on: int, moves: int, seconds: float, best: Bools) -> None:
    """Only once half of the `seconds` are gone does the clock count: moves are then skipped, to end cold in time."""
    start, cooling = time.perf_counter(), (COLD / HOT) ** (1 / max(moves, 1))
    # An exchange tries a team on every carrier that is off, which must not crowd out the other moves.
    team = state.uses.sum() / state.uses.any(axis=1).sum()
    moves_per_exchange = max(LEAST_MOVES_PER_EXCHANGE, int(team * (len(state.order) - on) / 2))
    made, left, batch = 0, moves, FIRST_MOVES
    while left > 0 and seconds > 0:
        batch = min(batch, left)
        _anneal(state, on, made, made + batch, moves_per_exchange, cooling, best)
        made, left, spent = made + batch, left - batch, (time.perf_counter() - start) / seconds
        skipped = max(left - int(2 * moves * max(1 - spent, 0)), 0)
        left, state.heat[0] = left - skipped, state.heat[0] * cooling**skipped
        batch = 1 + int(made / max(CLOCK_READINGS * spent, 1e-3))


@subkernel
def _below(random: Array, count: int) -> int:
    random[0] = random[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return np.int64((random[0] >> np.uint64(32)) * np.uint64(count) >> np.uint64(32))  # type: ignore[return-value]


@subkernel
def _refresh(s: _State, m: int) -> None:
    width, size, total = s.table.shape[2], 0, np.float32(0)
    for n in range(width):
        s.top[m, 0, n] = s.top[m, 1, n] = 0
    for k in range(len(s.room)):
        if s.uses[m, k]:
            s.members[m, size] = k
            size += 1
            for n in range(width):
                s.top[m, 1, n] = max(s.top[m, 1, n], min(s.top[m, 0, n], s.table[m, k, n]))
                s.top[m, 0, n] = max(s.top[m, 0, n], s.table[m, k, n])
    for n in range(width):
        total += s.top[m, 0, n]
    s.size[m], s.value[m] = size, total


@subkernel
def _trade(table: Singles, top: Singles, a: int, b: int, i: int, j: int) -> float:
    """The gain if user i goes from carrier a to b, and j from b to a."""
    total = np.float32(0)
    for n in range(table.shape[2]):
        first, second, offer = top[a, 0, n], top[a, 1, n], table[a, j, n]
        rest = second if table[a, i, n] >= first else first
        total += (offer if offer > rest else rest) - first
        first, second, offer = top[b, 0, n], top[b, 1, n], table[b, i, n]
        rest = second if table[b, j, n] >= first else first
        total += (offer if offer > rest else rest) - first
    return np.float64(total)


@subkernel
def _team_value(s: _State, home: int, m: int) -> float:
    """What the users of carrier `home` would make of carrier m."""
    total, width = np.float32(0), s.table.shape[2]
    for n in range(width):
        s.row[0, n] = 0
    for seat in range(s.size[home]):
        k = s.members[home, seat]
        for n in range(width):
            s.row[0, n] = max(s.row[0, n], s.table[m, k, n])
    for n in range(width):
        total += s.row[0, n]
    return np.float64(total)


@subkernel
def _exchange(s: _State, place: int, on: int, least: float) -> None:
    """Move a whole team to the carrier that suits it best, trading places with the team there, if any."""
    a, target, most = s.order[place], -1, least
    rival = _below(s.random, on)
    for other in range(len(s.order)):
        if other != place and (other >= on or other == rival):
            b = s.order[other]
            gain = _team_value(s, a, b) - s.value[a] + (_team_value(s, b, a) - s.value[b] if other < on else 0.0)
            if gain > most:
                target, most = other, gain
    if target >= 0:
        b = s.order[target]
        for k in range(len(s.room)):
            s.uses[a, k], s.uses[b, k] = s.uses[b, k], s.uses[a, k]
        s.order[place], s.order[target] = b, a
        _refresh(s, a)
        _refresh(s, b)


@kernel
def _anneal(s: _State, on: int, first: int, last: int, moves_per_exchange: int, cooling: float, best: Bools) -> None:
    carriers, nobody = s.uses.shape
    table, top, uses, members, size, order, random = s.table, s.top, s.uses, s.members, s.size, s.order, s.random
    record, heat = s.record[0], s.heat[0]
    if first == 0:
        for m in range(carriers):
            _refresh(s, m)
            record += s.value[m]
        heat *= record
    for move in range(first, last):
        heat *= cooling
        least = heat * np.log((1 + _below(random, 1 << 30)) / (1 << 30))
        place = _below(random, on)
        a, b = order[place], order[_below(random, on)]
        seat, other_seat = _below(random, size[a] + 1), _below(random, size[b] + 1)
        i = members[a, seat] if seat < size[a] else nobody
        j = members[b, other_seat] if other_seat < size[b] else nobody
        if move % moves_per_exchange == 0:
            _exchange(s, place, on, least)
        elif a == b:  # a user with room joins, perhaps in another's place
            j = _below(random, nobody)
            if s.room[j] == 0 or uses[a, j]:
                continue
            uses[a, j], before = True, s.value[a]
            if i != nobody:
                uses[a, i] = False
            _refresh(s, a)
            is_kept = s.value[a] - before > least
            uses[a, j], s.room[j] = is_kept, s.room[j] - is_kept
            if i != nobody:
                uses[a, i], s.room[i] = not is_kept, s.room[i] + is_kept
            if not is_kept:
                _refresh(s, a)
        else:
            if i == j or (i != nobody and uses[b, i]) or (j != nobody and uses[a, j]):
                continue
            if _trade(table, top, a, b, i, j) <= least:
                continue
            if i != nobody:
                uses[a, i], uses[b, i] = False, True
            if j != nobody:
                uses[b, j], uses[a, j] = False, True
            _refresh(s, a)
            _refresh(s, b)
        total = 0.0
        for place in range(on):
            total += s.value[order[place]]
        if total > record:
            record = total
            for m in range(carriers):
                for k in range(nobody):
                    best[m, k] = uses[m, k]
    s.record[0], s.heat[0] = record, heat
