import warnings
from functools import cache
from importlib import import_module
from typing import Literal

import numpy as np

from benchopt_massca import Answer, Budget, Problem, Solver, warm_up_by_solving
from benchopt_massca.numerics.rounding import allocate, literal_uses, repaired_uses
from benchopt_massca.text import stand_in


class LpHeuristic(Solver):
    """The paper's baseline: choose carriers by an LP (ECOS, or else Clarabel) that ignores competition for blocks."""

    name = "lp-heuristic"
    rounding: Literal["repair", "literal"] = "repair"

    def warm_up(self) -> None:
        warm_up_by_solving(self)

    def solve(self, problem: Problem, budget: Budget) -> Answer:
        import cvxpy as cp

        worth = problem.values.sum(axis=2)
        if worth.any():
            worth /= worth.max()  # ECOS's tolerances are absolute: it calls anything optimal at 1e-9
        beta, both = cp.Variable(worth.shape), cp.Variable(worth.shape)
        gamma = cp.Variable((1, problem.carriers))
        gamma_per_user = np.ones((problem.users, 1)) @ gamma
        constraints = [
            both <= beta,
            both <= gamma_per_user,
            both >= beta + gamma_per_user - 1,
            cp.sum(beta, axis=1) <= problem.user_caps,
            cp.sum(gamma) <= problem.system_cap,
            *(limit for share in (beta, gamma) for limit in (share >= 0, share <= 1)),
            both >= 0,
        ]
        program = cp.Problem(cp.Maximize(cp.sum(cp.multiply(worth, both))), constraints)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Solution may be inaccurate")  # good enough to round
            program.solve(solver=(engine := _engine()).upper())  # ECOS has no time limit to set
        if program.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
            raise RuntimeError(f"{engine} ended with status {program.status}")
        # Tied entries come back equal only to ECOS's accuracy, and its noise should not break the tie.
        shares = beta.value.round(6).clip(0), gamma.value[0].round(6).clip(0)
        round_off = repaired_uses if self.rounding == "repair" else literal_uses
        message = "" if engine == "ECOS" else stand_in(engine, "ECOS", "is not installed")
        return Answer(allocate(problem, round_off(problem, *shares)), message=message, details={"lp_solver": engine})


@cache
def _engine() -> str:
    try:
        import_module("ecos")
    except Exception:  # also one that was built for another NumPy
        return "Clarabel"
    return "ECOS"
