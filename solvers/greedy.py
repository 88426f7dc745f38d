from benchopt_massca import Allocation, Budget, Problem, Solver, warm_up_by_solving
from benchopt_massca.numerics.greedy import greedy_uses
from benchopt_massca.numerics.rounding import allocate


class Greedy(Solver):
    """Keep adding the allowed (user, carrier) pair of largest marginal gain."""

    name = "greedy"
    _is_punctual = True

    def warm_up(self) -> None:
        warm_up_by_solving(self)

    def solve(self, problem: Problem, budget: Budget) -> Allocation:
        return allocate(problem, greedy_uses(problem))
