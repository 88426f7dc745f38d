"""SGPA's iteration, compiled. `sgpa.Iterate` is the readable version, and the tests hold this one to it."""

import numpy as np

from benchopt_massca import Problem
from benchopt_massca.arrays import Floats, padded_empty
from benchopt_massca.model.problem import read_only
from benchopt_massca.numerics.jit import kernel, ordered_subkernel, subkernel

# Smaller shares become zero before they turn into slow denormals. It cannot be much larger: the
# rounding ranks shares as small as 1e-200.
TINY = 1e-300


class CompiledIterate:
    """One pass over memory per iteration, skipping the rows of α that have died out.

    Its arrays have the carrier first. `_shares[m]` holds each user's β and then γ, so that one vector loop
    finds all the multipliers at once.
    """

    def __init__(self, problem: Problem, alpha: Floats, beta: Floats, gamma: Floats) -> None:
        self.problem = problem
        users, carriers, blocks = self.problem.shape
        self._scale = 1 / (problem.peak or 1)
        rows = padded_empty(((users + 1) * carriers + 1, blocks))
        self._held, self._sums = rows[: users * carriers].reshape(carriers, users, -1), rows[users * carriers :]
        small = padded_empty((4 * carriers + 5, users + 1))
        small[...] = 0
        self._shares, self._next, self._rate, self._product = small[: 4 * carriers].reshape(4, carriers, -1)
        self._work = small[4 * carriers :]
        self._shares[:, :users], self._shares[:, users] = beta.T, gamma
        self._work[CAP, :users], self._work[CAP, users] = self.problem.user_caps, self.problem.system_cap
        self.beta, self.gamma = self._shares[:, :users].T, self._shares[:, users]
        self._start, self._is_set_up, self._has_moved = alpha, False, False

    def advance(self, steps: int) -> None:
        problem = self.problem
        state = self._held, self._sums, self._shares, self._next, self._rate, self._work
        self._has_moved |= steps > 0
        if not self._is_set_up:
            alpha, self._is_set_up = self._start, True
            is_plain = not alpha.ndim and alpha > 0 and problem.least * self._scale >= LEAST_FOR_LEAP
            leap = min(steps, LONGEST_LEAP) if is_plain else 0
            start = read_only(problem.values * alpha) if alpha.ndim else problem.values
            _leap(start, self._scale, 1.0 if alpha.ndim else float(alpha), self._product, *state, leap)
            steps -= leap
        _advance(problem.values, self._scale, *state, steps)

    def alpha(self) -> Floats:
        if not self._has_moved:
            return np.full(self.problem.shape, self._start)
        held = self._held[:, :, : self.problem.blocks].transpose(1, 0, 2)
        alive = (held > 0) & (self._rate.T[: len(held), :, None] > 0)  # dead rows keep their last contents
        alpha = np.zeros(held.shape)
        np.divide(held, self.problem.values * self._scale, out=alpha, where=alive)
        return alpha

    def objective(self) -> float:
        self.advance(0)
        return float(((self._shares * self._rate).sum(axis=1) * self.gamma).sum() / self._scale)


CAP, MULTIPLIER, TOTAL, ABOVE, FULL = range(5)
# Within these limits x to the power 15, and a product of β scaled up to HEADROOM, stay inside a double's range.
LONGEST_LEAP, LEAST_FOR_LEAP, HEADROOM = 14, 1e-18, 1e290


@kernel
def _leap(
    v: Floats,
    scale: float,
    alpha: float,
    product: Floats,
    held: Floats,
    sums: Floats,
    shares: Floats,
    following: Floats,
    rate: Floats,
    work: Floats,
    steps: int,
) -> None:
    """Takes the first steps from a uniform α without storing it, then sets up the arrays for `_advance`.

    After i steps α ∝ product·x^i, where x = v·scale and `product` multiplies up the β so far. That halves the
    memory traffic while most rows are alive. Until the last step, sums[m,n] is the constant of proportion.
    """
    users, carriers, blocks = v.shape
    for step in range(steps + 1):
        if step > 0:
            _next_shares(shares, following, rate, work, users)
        for turn in range(carriers):
            m = np.uint64(turn if step % 2 else carriers - 1 - turn)  # what was used last is still in the cache
            for n in range(blocks):
                inverse = HEADROOM / sums[m, n] if sums[m, n] > 1e-15 else 0.0
                sums[carriers, n], sums[m, n] = inverse if step > 0 else alpha, 0.0
            total = 1.0
            for k in range(shares.shape[1]):
                shares[m, k] = following[m, k] if step > 0 else shares[m, k]
                product[m, k] = product[m, k] if step > 0 else HEADROOM
                total += product[m, k] * shares[m, k]
            for k in range(users):
                old, row = product[m, k], 0.0
                new = _product(shares[m, k], HEADROOM / total, old, 1.0)
                if old > 0 and step < steps:
                    for n in range(blocks):
                        power = _power(v[k, m, n] * scale, step + 1)
                        sums[m, n] += new * power
                        row += power * sums[carriers, n]
                    row = _product(old, row, 1 / HEADROOM, 1.0)
                elif old > 0:
                    for n in range(blocks):
                        entry = _product(_power(v[k, m, n] * scale, step + 1), sums[carriers, n], old, 1 / HEADROOM)
                        held[m, k, n] = entry
                        sums[m, n] += shares[m, k] * entry
                        row += entry
                rate[m, k], product[m, k] = row, new if row > TINY else 0.0


@ordered_subkernel
def _product(a: float, b: float, c: float, d: float) -> float:
    return a * b * c * d


@subkernel
def _power(x: float, exponent: int) -> float:
    """For exponents up to 15, without a loop, so that its callers' loops vectorise."""
    square = x * x
    fourth = square * square
    low = (x if exponent & 1 else 1.0) * (square if exponent & 2 else 1.0)
    return low * ((fourth if exponent & 4 else 1.0) * (fourth * fourth if exponent & 8 else 1.0))


@kernel
def _advance(
    v: Floats,
    scale: float,
    held: Floats,
    sums: Floats,
    shares: Floats,
    following: Floats,
    rate: Floats,
    work: Floats,
    steps: int,
) -> None:
    """Updates held[m,k,n] = α·v·scale, sums[m,n] = Σ_k β·held, rate[m,k] = Σ_n held and the shares in place.

    The last row of `sums` is scratch space.
    """
    users, carriers, blocks = v.shape
    for step in range(steps):
        _next_shares(shares, following, rate, work, users)
        for turn in range(carriers):
            m = np.uint64(turn if step % 2 else carriers - 1 - turn)  # what was used last is still in the cache
            reach = 0.0
            for n in range(blocks):
                inverse = 1 / sums[m, n] if sums[m, n] > TINY else 0.0
                sums[carriers, n], sums[m, n] = inverse, 0.0
                reach += inverse
            for k in range(users):
                old, new, row = shares[m, k], following[m, k], 0.0
                if old * (rate[m, k] * reach) > TINY:  # or else no α of the row can survive
                    for n in range(blocks):
                        alpha = held[m, k, n] * old * sums[carriers, n]
                        entry = (alpha if alpha > TINY else 0.0) * (v[k, m, n] * scale)
                        held[m, k, n] = entry
                        sums[m, n] += new * entry
                        row += entry
                rate[m, k] = row
            for k in range(shares.shape[1]):
                shares[m, k] = following[m, k]


@subkernel
def _next_shares(shares: Floats, following: Floats, rate: Floats, work: Floats, users: int) -> None:
    """The next β and γ, into `following`."""
    for m in range(len(shares)):
        gamma, worth = shares[m, users], 0.0
        for k in range(shares.shape[1]):
            score = shares[m, k] * rate[m, k] * gamma
            following[m, k] = score if score > TINY else 0.0
            worth += score
        following[m, users] = worth if worth > TINY else 0.0
    _fill_columns(following, work)


@subkernel
def _fill_columns(scores: Floats, work: Floats) -> None:
    """`sgpa._fill_to_cap` for each column, in place. Scores above a column's multiplier become 1."""
    rows, columns = scores.shape
    for k in range(columns):
        work[MULTIPLIER, k], work[FULL, k] = np.inf, -1
    settled = False
    while not settled:
        for k in range(columns):
            work[TOTAL, k] = work[ABOVE, k] = 0
        for m in range(rows):
            for k in range(columns):
                score = scores[m, k]
                above = score > work[MULTIPLIER, k]
                work[TOTAL, k] += 0.0 if above else score
                work[ABOVE, k] += 1.0 if above else 0.0
        settled = True
        for k in range(columns):
            if work[FULL, k] < work[ABOVE, k] < work[CAP, k]:
                multiplier = work[TOTAL, k] / (work[CAP, k] - work[ABOVE, k])
                work[MULTIPLIER, k], work[FULL, k] = min(work[MULTIPLIER, k], multiplier), work[ABOVE, k]
                settled = False
    for k in range(columns):  # TOTAL becomes the factor for the rest
        room = max(work[CAP, k] - work[ABOVE, k], 0.0)
        work[TOTAL, k] = room / work[TOTAL, k] if work[TOTAL, k] > 0 else 0.0
    for m in range(rows):
        for k in range(columns):
            share = scores[m, k] * work[TOTAL, k]
            share = 1.0 if (scores[m, k] > work[MULTIPLIER, k]) | (share > 1) else share
            scores[m, k] = share if share > TINY else 0.0
