"""Successive geometric programming approximations (Stefanatos, Foukalas and Tsiftsis), Lemma 1.

k, m and n index users, carriers and blocks, and v is weight times utility. α[k,m,n], β[k,m] and γ[m] in
[0, 1] relax "holds the block", "uses the carrier" and "the carrier is on".
"""

from typing import Annotated, Any, Literal, NamedTuple

import numpy as np

from benchopt_massca import Allocation, Answer, Budget, InputError, Problem, Range, Solver
from benchopt_massca.arrays import Array, Floats, Ints
from benchopt_massca.model.problem import read_only
from benchopt_massca.numerics.jit import kernel, padded_empty, subkernel
from benchopt_massca.numerics.rounding import allocate, literal_uses, repaired_uses
from benchopt_massca.plugins.parameters import Whole
from benchopt_massca.plugins.solver import warm_up_by_solving

# Smaller shares become zero before they turn into slow denormals. It cannot be much larger: the
# rounding ranks shares as small as 1e-200.
TINY = 1e-300
ENTRIES_BETWEEN_CLOCK_READINGS = 5_000_000


class Sgpa(Solver):
    """The source paper's algorithm: multiplicative updates of a relaxation, then rounding."""

    name = "sgpa"
    iterations: Whole = 20
    tolerance: Annotated[float, Range(0)] = 0.0
    rounding: Literal["repair", "literal"] = "repair"
    start: Literal["paper", "random"] | tuple[Any, ...] = "paper"
    engine: Literal["numba", "numpy"] = "numba"
    trace: bool = False
    diagnose: bool = False

    def warm_up(self) -> None:
        warm_up_by_solving(Sgpa(iterations=1, rounding=self.rounding, engine=self.engine))

    def solve(self, problem: Problem, budget: Budget) -> Answer:
        engine = CompiledIterate if self.engine == "numba" else Iterate
        point = engine(problem, *self._start(problem, budget))
        watched = self.trace or self.tolerance > 0
        stride = 1 if watched else max(1, ENTRIES_BETWEEN_CLOCK_READINGS // problem.values.size)
        history: list[Snapshot] = []
        done = 0
        while True:
            if watched:
                history = history if self.trace else history[-1:]
                history.append(Snapshot(point.objective(), point.beta.copy(), point.gamma.copy()))
            if self.trace:
                budget.report(self._rounded(problem, point))
            settled = len(history) > 1 and _change(*history[-2:]) < self.tolerance
            if done == self.iterations or settled or budget.expired:
                break
            steps = min(stride, self.iterations - done)
            point.advance(steps)
            done += steps
        details: dict[str, Any] = {"iterations": done}
        if self.diagnose:
            details["binary_share"] = _binary_share(point)
        if self.trace:
            details.update(zip(Snapshot._fields, map(np.array, zip(*history, strict=True)), strict=True))
        return Answer(self._rounded(problem, point), details=details)

    def _start(self, problem: Problem, budget: Budget) -> tuple[Floats, Floats, Floats]:
        users, carriers, _ = problem.shape
        alpha: Any = 1 / users
        beta: Any = 1 / np.maximum(problem.user_caps, 1)[:, None]
        gamma: Any = 1 / max(problem.system_cap, 1)
        if self.start == "random":
            beta = _fill_to_cap(1 - budget.rng.random((users, carriers)), problem.user_caps[:, None])
        elif not isinstance(self.start, str):
            alpha, beta, gamma = _checked_start(self.start, problem)
        return np.asarray(alpha), np.full((users, carriers), beta), np.full(carriers, gamma)

    def _rounded(self, problem: Problem, point: "Iterate") -> Allocation:
        if self.rounding == "repair":
            return allocate(problem, repaired_uses(problem, point.beta, point.gamma))
        uses = literal_uses(problem, point.beta, point.gamma)
        winner = point.alpha().argmax(axis=0)
        carrier, block = np.indices(winner.shape)
        usable = uses[winner, carrier] & (problem.values[winner, carrier, block] > 0)
        return Allocation(np.where(usable, winner, -1))


def _checked_start(start: tuple[Any, ...], problem: Problem) -> list[Floats]:
    if len(start) != 3:
        raise InputError(f"start must be (alpha, beta, gamma), got {len(start)} items")
    shares = [np.asarray(share, dtype=float) for share in start]
    shapes = {"alpha": problem.shape, "beta": problem.shape[:2], "gamma": problem.shape[1:2]}
    for (name, shape), share in zip(shapes.items(), shares, strict=True):
        if share.shape not in ((), shape):
            raise InputError(f"start: {name} must be a number or have shape {shape}, got shape {share.shape}")
        if (outside := ~((share >= 0) & (share <= 1))).any():
            raise InputError(f"start: {name} must lie between 0 and 1, got {share[outside][0]}")
    return shares


def _binary_share(point: "Iterate") -> float:
    """The share within 0.001 of 0 or 1: the least of that among the β, the γ, and each block's largest α."""
    shares = point.alpha().max(axis=0), point.beta, point.gamma
    return min(float((np.minimum(share, 1 - share) < 1e-3).mean()) for share in shares)


class Snapshot(NamedTuple):
    objective: float
    beta: Floats
    gamma: Floats


def _change(old: Snapshot, new: Snapshot) -> float:
    """The largest move of a β, of a γ, or (for α's sake) of the objective relative to itself."""
    growth = abs(new.objective - old.objective) / (new.objective or 1)
    return float(max(np.abs(new.beta - old.beta).max(), np.abs(new.gamma - old.gamma).max(), growth))


class Iterate:
    """Lemma 1 as written, in plain NumPy. All three updates read the previous iterate."""

    def __init__(self, problem: Problem, alpha: Floats, beta: Floats, gamma: Floats) -> None:
        self.problem, self.beta, self.gamma = problem, beta, gamma
        self._begin(alpha)

    def _begin(self, alpha: Floats) -> None:
        self._alpha = np.full(self.problem.shape, alpha)
        self._v = self.problem.values / (self.problem.peak or 1)

    def advance(self, steps: int) -> None:
        alpha, beta, gamma, v = self._alpha, self.beta, self.gamma, self._v
        for _ in range(steps):
            alpha *= v
            worth = beta * gamma * alpha.sum(axis=2)
            alpha *= beta[:, :, None]
            total = alpha.sum(axis=0)
            alpha /= np.where(total > TINY, total, np.inf)
            alpha[alpha <= TINY] = 0
            beta = _fill_to_cap(worth, self.problem.user_caps[:, None])
            gamma = _fill_to_cap(worth.sum(axis=0), np.asarray(self.problem.system_cap))
        self.beta, self.gamma = beta, gamma

    def alpha(self) -> Floats:
        return self._alpha

    def objective(self) -> float:
        return float(np.einsum("kmn,kmn,km,m->", self._alpha, self.problem.values, self.beta, self.gamma))


def _fill_to_cap(scores: Floats, cap: Array) -> Floats:
    """min(1, scores / λ) along the last axis, with the λ that makes it sum to the cap, found exactly."""
    scores = scores * (scores > TINY)
    full = np.zeros(scores.shape, dtype=bool)
    while True:
        rest = scores * ~full
        total = rest.sum(axis=-1, keepdims=True)
        shares = rest / np.where(total > 0, total, 1) * (cap - full.sum(axis=-1, keepdims=True))
        # Strictly above: a share that merely rounds to 1 must leave room for the tiny ones.
        if not (shares > 1).any():
            return np.where(full, 1, shares * (shares > TINY))
        full |= shares > 1


class CompiledIterate(Iterate):
    """The same iterates from one pass over memory each, skipping the rows of α that have died out."""

    def _begin(self, alpha: Floats) -> None:
        users, carriers, blocks = self.problem.shape
        v, self._scale = self.problem.values, 1 / (self.problem.peak or 1)
        self._share, self._sums = (
            padded_empty((carriers, users, blocks)),
            padded_empty((carriers + 1, blocks)),
        )
        self._rate = np.empty((users, carriers))
        held, scale = (read_only(v * alpha), self._scale) if alpha.ndim else (v, self._scale * float(alpha))
        _first_pass(held, scale, self._share, self._sums, self.beta, self._rate)

    def advance(self, steps: int) -> None:
        problem = self.problem
        worth = np.empty((problem.users + 1, problem.carriers))  # for the next β, and below it the next γ
        state = self._share, self._sums, self.beta, self.gamma, self._rate, worth
        _advance(problem.values, self._scale, problem.user_caps, problem.system_cap, state, steps)

    def alpha(self) -> Floats:
        held = self._share[:, :, : self.problem.blocks].transpose(1, 0, 2)
        alive = (held > 0) & (self._rate > 0)[:, :, None]  # dead rows keep their last contents
        alpha = np.zeros(held.shape)
        np.divide(held, self.problem.values * self._scale, out=alpha, where=alive)
        return alpha

    def objective(self) -> float:
        return float((self.beta * self.gamma * self._rate).sum() / self._scale)


@kernel
def _first_pass(v: Floats, scale: float, share: Floats, sums: Floats, beta: Floats, rate: Floats) -> None:
    """Sets share[m,k,n] = α·v·scale, sums[m,n] = Σ_k β·share and rate[k,m] = Σ_n share."""
    users, carriers, blocks = v.shape
    for m in range(carriers):
        for n in range(blocks):
            sums[m, n] = 0.0
        for k in range(users):
            weight, row = beta[k, m], 0.0
            for n in range(blocks):
                held = v[k, m, n] * scale
                share[m, k, n] = held
                sums[m, n] += weight * held
                row += held
            rate[k, m] = row


@kernel
def _advance(v: Floats, scale: float, user_caps: Ints, system_cap: int, state: tuple[Floats, ...], steps: int) -> None:
    """Updates the state in place. The last row of `sums` is scratch space."""
    share, sums, beta, gamma, rate, worth = state
    users, carriers, blocks = v.shape
    for _ in range(steps):
        for m in range(carriers):
            worth[users, m] = 0.0
        for k in range(users):
            for m in range(carriers):
                worth[k, m] = beta[k, m] * rate[k, m] * gamma[m]
            for m in range(carriers):
                worth[users, m] += worth[k, m]
        for k in range(users + 1):
            _fill_row(worth, k, user_caps[k] if k < users else system_cap)

        for m in range(carriers):
            gamma[m] = worth[users, m]
            reach = 0.0
            for n in range(blocks):
                sums[carriers, n] = 1 / sums[m, n] if sums[m, n] > TINY else 0.0
                reach += sums[carriers, n]
                sums[m, n] = 0.0
            for k in range(users):
                old, new, row = beta[k, m], worth[k, m], 0.0
                if old * (rate[k, m] * reach) > TINY:  # or else no α of the row can survive
                    for n in range(blocks):
                        alpha = share[m, k, n] * old * sums[carriers, n]
                        held = (alpha if alpha > TINY else 0.0) * (v[k, m, n] * scale)
                        share[m, k, n] = held
                        sums[m, n] += new * held
                        row += held
                beta[k, m], rate[k, m] = new, row


@subkernel
def _fill_row(scores: Floats, row: int, cap: int) -> None:
    """`_fill_to_cap` for one row, in place."""
    multiplier, full = np.inf, -1
    while True:
        total, above = 0.0, 0
        for m in range(scores.shape[1]):
            score = scores[row, m]
            total += score if (score > TINY) & (score <= multiplier) else 0.0
            above += (score > TINY) & (score > multiplier)
        if above == full or above >= cap:
            break
        multiplier, full = min(multiplier, total / (cap - above)), above
    factor = (cap - above) / total if total > 0 and above < cap else 0.0
    for m in range(scores.shape[1]):
        score = scores[row, m]
        share = 1.0 if score > multiplier else min(score * factor, 1.0)
        scores[row, m] = share if (score > TINY) & (share > TINY) else 0.0
