from benchopt_massca import Allocation, Budget, Problem, Solver, Whole, check, warm_up_by_solving
from benchopt_massca.numerics.local_search import ROUNDS_BEFORE_KICKS, search_rounds
from benchopt_massca.numerics.rounding import allocate
from benchopt_massca.numerics.search import Search, compile_search


class LocalSearch(Solver):
    """Greedy, improved by chains of moves from starts that Lagrangian prices suggest. The one to deploy.

    `effort` counts rounds. A longer run repeats a shorter one and goes on, so it is never worse.
    """

    name = "local-search"
    effort: Whole = ROUNDS_BEFORE_KICKS

    def warm_up(self) -> None:
        compile_search()
        warm_up_by_solving(self)

    def solve(self, problem: Problem, budget: Budget) -> Allocation:
        search = Search(problem)
        greedy = best = allocate(problem, search.start)
        reported, rounds = None, search_rounds(search, budget.rng, self.effort)
        while not budget.expired and next(rounds, None):
            if search.uses is not reported:
                reported, best = search.uses, allocate(problem, search.uses)
                budget.report(best)
        # The search compares in single precision, so the last word is the checker's.
        return best if check(problem, best) >= check(problem, greedy) else greedy
