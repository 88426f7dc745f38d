import numpy as np

from benchopt_massca import Allocation, Budget, Problem, Solver


class RandomChoice(Solver):
    """A floor: random carriers for the system and for each user, then each block to its best user."""

    name = "random"
    _is_punctual = True

    def solve(self, problem: Problem, budget: Budget) -> Allocation:
        active = budget.rng.permutation(problem.carriers)[: problem.system_cap]
        uses = np.zeros(problem.shape[:2], dtype=bool)
        uses[:, active] = budget.rng.permuted(np.arange(len(active)) < problem.user_caps[:, None], axis=1)
        return Allocation.from_carriers(problem, uses)
