"""Successive geometric programming approximations (Stefanatos, Foukalas and Tsiftsis), Lemma 1.

k, m and n index users, carriers and blocks, and v is weight times utility. α[k,m,n], β[k,m] and γ[m] in
[0, 1] relax "holds the block", "uses the carrier" and "the carrier is on".
"""

from typing import Annotated, Any, Literal, NamedTuple

import numpy as np

from benchopt_massca import Allocation, Answer, Budget, InputError, Problem, Range, Solver, Whole, warm_up_by_solving
from benchopt_massca.arrays import Array, Floats
from benchopt_massca.numerics.rounding import allocate, literal_uses, repaired_uses

from .kernel import LONGEST_LEAP, TINY, CompiledIterate

ENTRIES_BETWEEN_CLOCK_READINGS = 5_000_000
LEAP_SECONDS_PER_ENTRY = 1e-7  # generous: the first steps are much quicker if taken together


class Sgpa(Solver):
    """The source paper's algorithm: multiplicative updates of a relaxation, then rounding."""

    name = "sgpa"
    _is_punctual = True
    iterations: Whole = 20
    tolerance: Annotated[float, Range(0)] = 0.0
    rounding: Literal["repair", "literal"] = "repair"
    start: Literal["paper", "random"] | tuple[Any, ...] = "paper"
    engine: Literal["numba", "numpy"] = "numba"
    trace: bool = False
    diagnose: bool = False

    def warm_up(self) -> None:
        warm_up_by_solving(Sgpa(iterations=1, rounding=self.rounding, engine=self.engine))
        with_zeros = Problem([[[0, 1]]])
        Sgpa(iterations=1, engine=self.engine).solve(with_zeros, Budget(with_zeros))

    def solve(self, problem: Problem, budget: Budget) -> Answer:
        engine: type[Iterate | CompiledIterate] = CompiledIterate if self.engine == "numba" else Iterate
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
            may_leap = not (done or watched) and budget.time_left > LEAP_SECONDS_PER_ENTRY * problem.values.size
            steps = min(max(stride, LONGEST_LEAP * may_leap), self.iterations - done)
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

    def _rounded(self, problem: Problem, point: "Iterate | CompiledIterate") -> Allocation:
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


def _binary_share(point: "Iterate | CompiledIterate") -> float:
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
