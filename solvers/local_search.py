from benchopt_massca import Allocation, Budget, Problem, Solver, Whole, check, warm_up_by_solving
from benchopt_massca.numerics.rounding import allocate
from benchopt_massca.numerics.search import Search, compile_search

ROUNDS_BEFORE_KICKS = 5
FIRST_STEPS, LATER_STEPS = 30, 12
KICKS_PER_ROUND = 8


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
        reported = None
        for finished in range(self.effort + 1):
            if search.closed or budget.expired:
                break
            if finished == 0:
                search.reprice(1)
                search.try_descent()
            else:
                search.advance(FIRST_STEPS if finished == 1 else LATER_STEPS)
            if finished > ROUNDS_BEFORE_KICKS and not search.closed:
                search.try_kicks(budget.rng, KICKS_PER_ROUND)
            if search.uses is not reported:
                reported, best = search.uses, allocate(problem, search.uses)
                budget.report(best)
        # The search compares in single precision, so the last word is the checker's.
        return best if check(problem, best) >= check(problem, greedy) else greedy
