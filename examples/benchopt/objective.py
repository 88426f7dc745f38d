from typing import Any, ClassVar

import numpy as np
from benchopt import BaseObjective

from benchopt_massca import Allocation, Problem, check, solve


class Objective(BaseObjective):
    """The gap to the optimum, from the checked value of each solver's allocation."""

    name = "Massive carrier aggregation"
    requirements: ClassVar[list[str]] = []
    sampling_strategy = "run_once"

    def set_data(self, problem: Problem) -> None:
        self.problem = problem
        self.best = solve(problem, "exact", time_limit=60)

    def get_objective(self) -> dict[str, Problem]:
        return {"problem": self.problem}

    def evaluate_result(self, allocation: Allocation) -> dict[str, Any]:
        utility, proven = check(self.problem, allocation), self.best.status == "optimal"
        reference = self.best.value if proven else self.best.bound
        # benchopt takes `value` as the figure to minimise.
        return {"value": 1 - utility / reference if reference else 0.0, "utility": utility, "gap_is_exact": proven}

    def get_one_result(self) -> dict[str, Allocation]:
        return {"allocation": Allocation(np.full(self.problem.shape[1:], -1))}
