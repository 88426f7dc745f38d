"""A feasible choice of (user, carrier) pairs, and the moves that improve it.

The main move is an ejection chain: a user leaves a carrier and displaces a user on another, who displaces a
third, until one settles. User prices estimate what a displaced user will earn elsewhere.
In the kernels m, k and n index carriers, users and blocks, and user number K stands for nobody.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from benchopt_massca.arrays import Bools, Floats, Ints, Singles, padded_empty
from benchopt_massca.model.problem import Problem
from benchopt_massca.numerics.jit import kernel, subkernel, variable

CHAIN_LENGTH = 5
SPARE_CANDIDATES = 6
HOPE = 0.5  # a chain is given up once the prices expect it to lose this share of a user's price
NOISE = 1e-6  # gains below this share of the total may be single-precision rounding
SYSTEM_ROOM, PINNED_CARRIER, PINNED_USER, NEXT_USER = range(4)
ALL_TRIES = 2**62
CARRIER, JOINS, LEAVES = range(3)


class _State(NamedTuple):
    table: Singles  # [m, k, n]
    uses: Bools  # [m, k]
    members: Ints  # [m, :size[m]]
    size: Ints  # [m]
    room: Ints  # [k] carriers that the user may still add
    top: Singles  # [m, 0 or 1, n] the best and second-best member's value
    value: Floats  # [m]
    price: Floats  # [k]
    candidates: Ints  # [k, :] the carriers worth trying, ended by -1
    near: Bools  # [m, k] the carrier is among the user's candidates
    awake: Bools  # [k] something near the user changed since its chains were tried
    chain: Ints  # [link, CARRIER to LEAVES]
    counters: Ints  # [SYSTEM_ROOM to NEXT_USER]


class Moves:
    def __init__(self, problem: Problem, table: Singles) -> None:
        users, carriers, blocks = problem.shape
        self._caps = problem.user_caps
        self.uses = np.zeros((carriers, users), dtype=bool)
        top = padded_empty((carriers, 2, blocks), np.float32)
        top[...] = 0
        self._state = _State(
            table=table,
            uses=self.uses,
            members=np.zeros((carriers, users), np.int64),
            size=np.zeros(carriers, np.int64),
            room=problem.user_caps.copy(),
            top=top,
            value=np.zeros(carriers),
            price=np.zeros(users),
            candidates=np.full((users, carriers + 1), -1),
            near=np.zeros((carriers, users), dtype=bool),
            awake=np.zeros(users, dtype=bool),
            chain=np.zeros((CHAIN_LENGTH + 1, 3), np.int64),
            counters=np.array([problem.system_cap, -1, -1, 0]),
        )

    @property
    def value(self) -> float:
        return float(self._state.value.sum())

    def restore(self, uses: Bools) -> None:
        _restore(self._state, uses)

    def round(self, share: Floats, least: float) -> None:
        """Start over from the pairs whose `share[m, k]` is above `least`, largest first, as the caps allow."""
        pairs = np.flatnonzero(share > least)
        self.restore(np.zeros_like(self.uses))
        _add_allowed(self._state, pairs[np.argsort(-share.ravel()[pairs], kind="stable")])

    def margins(self) -> tuple[Floats, Floats]:
        """Per user: the least that giving up a carrier would lose, and the most that one more would gain."""
        loss, gain = np.empty(len(self._caps)), np.empty(len(self._caps))
        _margins(self._state, loss, gain)
        return loss, gain

    def guide(self, user_prices: Floats, promise: Floats) -> None:
        """Restrict each user to the carriers of most `promise[m, k]`."""
        self._state.price[:] = user_prices
        _choose_candidates(self._state, np.ascontiguousarray(promise), self._caps)

    def descend(self, tries: int = ALL_TRIES, goes_on: Callable[[], bool] = lambda: True) -> None:
        """To a local optimum, asking after each so many chains whether to go on."""
        self._state.awake[:], self._state.counters[NEXT_USER] = True, 0
        while not _descend(self._state, tries) and goes_on():
            pass
        self._state.counters[NEXT_USER] = 0

    def kick(self, draws: Floats, surplus: Floats) -> None:
        """For each row of three uniform draws: force a pair in, repair, and keep the result unless worse."""
        _kick(self._state, draws, surplus, self.uses.copy())


@subkernel
def _change(s: _State, m: int, joins: int, leaves: int) -> None:
    nobody = len(s.room)
    s.counters[SYSTEM_ROOM] += s.size[m] > 0
    if leaves != nobody:
        s.uses[m, leaves], s.awake[leaves] = False, True
        s.room[leaves] += 1
    if joins != nobody:
        s.uses[m, joins] = True
        s.room[joins] -= 1
    width, size, total = s.table.shape[2], 0, np.float32(0)
    for n in range(width):
        s.top[m, 0, n] = s.top[m, 1, n] = 0
    for k in range(nobody):
        s.awake[k] |= s.uses[m, k] or s.near[m, k]
        if s.uses[m, k]:
            s.members[m, size] = k
            size += 1
            for n in range(width):
                s.top[m, 1, n] = max(s.top[m, 1, n], min(s.top[m, 0, n], s.table[m, k, n]))
                s.top[m, 0, n] = max(s.top[m, 0, n], s.table[m, k, n])
    for n in range(width):
        total += s.top[m, 0, n]
    s.size[m], s.value[m] = size, total
    s.counters[SYSTEM_ROOM] -= size > 0


@subkernel
def _effect(table: Singles, top: Singles, m: int, joins: int, leaves: int) -> float:
    """What `_change` would add to the value."""
    total = np.float32(0)
    for n in range(table.shape[2]):
        first, second, offer = top[m, 0, n], top[m, 1, n], table[m, joins, n]
        rest = second if table[m, leaves, n] >= first else first
        total += (offer if offer > rest else rest) - first
    return np.float64(total)


@kernel
def _restore(s: _State, uses: Bools) -> None:
    carriers, nobody = uses.shape
    for m in range(carriers):
        changed = False
        for k in range(nobody):
            if s.uses[m, k] != uses[m, k]:
                s.room[k] += -1 if uses[m, k] else 1
                s.uses[m, k], changed = uses[m, k], True
        if changed:
            _change(s, m, nobody, nobody)


@kernel
def _add_allowed(s: _State, pairs: Ints) -> None:
    nobody = len(s.room)
    for pair in pairs:
        m, k = pair // nobody, pair % nobody
        if s.room[k] > 0 and (s.size[m] > 0 or s.counters[SYSTEM_ROOM] > 0):
            _change(s, m, k, nobody)


@kernel
def _margins(s: _State, loss: Floats, gain: Floats) -> None:
    carriers, nobody = s.uses.shape
    for k in range(nobody):
        least, most = np.inf, 0.0
        for m in range(carriers):
            if s.uses[m, k]:
                least = min(least, -_effect(s.table, s.top, m, nobody, k))
            elif s.size[m] > 0 or s.counters[SYSTEM_ROOM] > 0:
                most = max(most, _effect(s.table, s.top, m, k, nobody))
        gain[k] = most
        loss[k] = 0.0 if s.room[k] > 0 else (least if least < np.inf else most)


@kernel
def _choose_candidates(s: _State, promise: Floats, caps: Ints) -> None:
    carriers, users = promise.shape
    for k in range(users):
        wanted, count = min(caps[k] + SPARE_CANDIDATES, carriers) if caps[k] else 0, 0
        for m in range(carriers):  # insertion into a short sorted list
            s.near[m, k], place = False, count
            while place > 0 and promise[s.candidates[k, place - 1], k] < promise[m, k]:
                s.candidates[k, place] = s.candidates[k, place - 1]
                place -= 1
            s.candidates[k, place] = m
            count = min(count + 1, wanted)
        s.candidates[k, count] = -1
        for place in range(count):
            s.near[s.candidates[k, place], k] = True


@kernel
def _descend(s: _State, tries: int) -> bool:
    """Returns whether it came to rest. If not, the next call goes on where this one stopped."""
    carriers, users = s.uses.shape
    busy = True
    while busy:
        first, s.counters[NEXT_USER] = s.counters[NEXT_USER], 0
        busy, noise = first > 0, 1e-30
        for m in range(carriers):
            noise += NOISE * s.value[m]
        for k in range(first, users):
            if s.awake[k] and tries <= 0:
                s.counters[NEXT_USER] = k
                return False
            if s.awake[k]:
                s.awake[k] = False
                for m in range(-1, carriers):  # -1 is a carrier that the user has yet to take
                    if s.room[k] > 0 if m < 0 else s.uses[m, k] and not _pinned(s.counters, m, k):
                        busy |= _try_chain(s, k, m, noise)
                        tries -= 1
    return True


@subkernel
def _pinned(counters: Ints, m: int, k: int) -> bool:
    return bool(m == counters[PINNED_CARRIER] and k == counters[PINNED_USER])


@subkernel
def _try_chain(s: _State, starter: int, home: int, noise: float) -> bool:
    """Apply a chain that pays, if one is found. Its carriers differ, so the links' effects add up."""
    table, top, chain, nobody = s.table, s.top, s.chain, len(s.room)
    hole = 0.0 if home < 0 else _effect(table, top, home, nobody, starter)
    may_open = s.counters[SYSTEM_ROOM] > 0 or (home >= 0 and s.size[home] == 1)
    mover, total, none = starter, hole, variable(-1)
    for link in range(CHAIN_LENGTH):
        end, end_gain, next_carrier, next_user, next_gain, next_score = none, 0.0, none, none, 0.0, -np.inf
        if home >= 0 and not s.uses[home, mover]:
            end, end_gain = home, _effect(table, top, home, mover, starter) - hole
        for place in range(s.candidates.shape[1]):
            m = s.candidates[mover, place]
            if m < 0:
                break
            skip = m == home or s.uses[m, mover] or (s.size[m] == 0 and not may_open)
            for earlier in range(link):
                skip |= chain[earlier, CARRIER] == m
            if skip:
                continue
            joining = _effect(table, top, m, mover, nobody)
            if joining > end_gain:
                end, end_gain = m, joining
            for seat in range(s.size[m] if joining > 0 else 0):
                k = s.members[m, seat]
                if joining + s.price[k] > next_score and not _pinned(s.counters, m, k):
                    gain = _effect(table, top, m, mover, k)
                    if gain + s.price[k] > next_score:
                        next_carrier, next_user, next_gain, next_score = m, k, gain, gain + s.price[k]
        # A plain addition takes nothing away, so any gain is real.
        if total + end_gain > (0 if home < 0 and link == 0 else noise):
            if home >= 0:
                _change(s, home, nobody, starter)
            for done in range(link):
                _change(s, chain[done, CARRIER], chain[done, JOINS], chain[done, LEAVES])
            _change(s, end, mover, nobody)
            return True
        if next_carrier < 0 or total + next_score < -HOPE * s.price[next_user]:
            break
        chain[link, CARRIER], chain[link, JOINS], chain[link, LEAVES] = next_carrier, mover, next_user
        mover, total = next_user, total + next_gain
    return False


@kernel
def _kick(s: _State, draws: Floats, surplus: Floats, kept: Bools) -> None:
    carriers, users = s.uses.shape
    record = _total(s.value)
    for turn in range(len(draws)):
        user, count = int(draws[turn, 0] * users), 0
        while s.candidates[user, count] >= 0:
            count += 1
        carrier = s.candidates[user, int(draws[turn, 1] * count)]
        if carrier < 0 or s.uses[carrier, user]:
            continue
        for k in range(users):
            s.awake[k] = False
        if s.size[carrier] == 0:
            if s.counters[SYSTEM_ROOM] == 0 and not _close_weak_carrier(s, draws[turn, 2]):
                continue
            for k in range(users):  # a new carrier pays only with all the users whom the prices want there
                if k != user and surplus[carrier, k] > s.price[k]:
                    _force(s, carrier, k)
        _force(s, carrier, user)
        s.counters[PINNED_CARRIER], s.counters[PINNED_USER] = carrier, user
        _descend(s, variable(ALL_TRIES))
        s.counters[PINNED_CARRIER], s.awake[user] = -1, True
        if _total(s.value) >= record:
            _descend(s, variable(ALL_TRIES))
            record = _total(s.value)
            for m in range(carriers):
                for k in range(users):
                    kept[m, k] = s.uses[m, k]
        else:
            _restore(s, kept)


@subkernel
def _total(values: Floats) -> float:
    total = 0.0
    for value in values:
        total += value
    return total


@subkernel
def _force(s: _State, carrier: int, k: int) -> None:
    """Put the user on the carrier, if need be at the cost of the carrier that it misses least."""
    nobody = len(s.room)
    if s.room[k] == 0:
        cheapest, effect = variable(-1), -np.inf
        for m in range(len(s.size)):
            leaving = _effect(s.table, s.top, m, nobody, k) if s.uses[m, k] else -np.inf
            if leaving > effect:
                cheapest, effect = m, leaving
        if cheapest < 0:
            return
        _change(s, cheapest, nobody, k)
    _change(s, carrier, k, nobody)


@subkernel
def _close_weak_carrier(s: _State, draw: float) -> bool:
    """Empty the carrier of least profit at the user prices, passing over each with even odds."""
    weakest, least = variable(-1), np.inf
    for m in range(len(s.size)):
        profit = s.value[m]
        for seat in range(s.size[m]):
            profit -= s.price[s.members[m, seat]]
        if (draw * (m + 1) * 997) % 1 < 0.5 and s.size[m] > 0 and profit < least:
            weakest, least = m, profit
    while weakest >= 0 and s.size[weakest] > 0:
        _change(s, weakest, len(s.room), s.members[weakest, 0])
    return weakest >= 0
