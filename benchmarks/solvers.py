"""The asv suite: time, peak memory and quality of every solver that discovery finds.

Each class pins its `version`, so that editing this file keeps the history. Raise it when a figure changes meaning.
"""

import math

from benchopt_massca import generate, solve, upper_bound
from benchopt_massca.plugins.discovery import SOLVERS, catalogue

SIZES = {
    "10x12x20": "paper[users=10,carriers=12,blocks=20,system_cap=6]",
    "30x50x100": "paper",
    "100x64x273": "paper[users=100,carriers=64,blocks=273]",
}
# A solver that needs longer than this at one size is skipped there, and so at every larger size.
SECONDS = 3.0


def _usable_result(problem, solver):
    result = solve(problem, solver, time_limit=SECONDS)
    if result.status in ("error", "invalid"):
        raise RuntimeError(f"{solver}: {result.message}")
    return result if result.value is not None and result.seconds < SECONDS else None


def _pinned(benchmark):
    benchmark.version = "1"
    return benchmark


class Solvers:
    params = (sorted(catalogue(SOLVERS).plugins), list(SIZES))
    param_names = ("solver", "size")
    repeat = (5, 40, 1.0)
    rounds = 3

    def setup_cache(self):
        """Which sizes each solver manages. It also compiles, so that no memory figure includes the compiler."""
        manageable = set()
        for solver in self.params[0]:
            for size, spec in SIZES.items():
                if _usable_result(generate(spec), solver) is None:
                    break
                manageable.add((solver, size))
        return manageable

    def setup(self, manageable, solver, size):
        if (solver, size) not in manageable:
            raise NotImplementedError  # asv's way to skip
        self.problem = generate(SIZES[size])
        solve(generate("paper[users=3,carriers=3,blocks=3]"), solver)  # loads the compiled code

    @_pinned
    def time_solve(self, _, solver, size):
        solve(self.problem, solver)

    @_pinned
    def peakmem_solve(self, _, solver, size):
        """Of this process: asv does not see CBC's."""
        solve(self.problem, solver)

    @_pinned
    def track_gap(self, _, solver, size):
        """asv compares by ratio and takes lower for better, so this is e^(100 × mean gap).

        It is 1 at the optimum, and a factor of 1.5 is 0.4 points of gap, however large the gap already is.
        """
        problems = [generate(SIZES[size], seed) for seed in range(3)]
        gaps = [1 - solve(problem, solver).value / solve(problem, "exact").value for problem in problems]
        return math.exp(100 * sum(gaps) / len(gaps))

    track_gap.unit = "exp(gap in %)"


class Bound:
    params = (list(SIZES),)
    param_names = ("size",)
    repeat = (3, 20, 1.0)

    def setup(self, size):
        self.problem = generate(SIZES[size])
        upper_bound(self.problem, steps=20)

    @_pinned
    def time_upper_bound(self, size):
        upper_bound(self.problem)

    @_pinned
    def track_excess(self, size):
        return math.exp(100 * (upper_bound(self.problem).value / solve(self.problem, "exact").value - 1))

    track_excess.unit = "exp(excess in %)"
