"""The exact solver. docs/exact.md explains the method."""

from benchopt_massca import Answer, Budget, Problem, Solver, warm_up_by_solving
from benchopt_massca.numerics.bound import certify
from benchopt_massca.numerics.highs import highs_model
from benchopt_massca.numerics.search import Search, compile_search

from .tree import CLOSED, Tree

FIRST_ROUNDS = 5


class Exact(Solver):
    """Branch and price: proves the optimum, or returns its best allocation and a valid bound in time."""

    name = "exact"

    def warm_up(self) -> None:
        compile_search()
        with highs_model():
            warm_up_by_solving(self)

    def solve(self, problem: Problem, budget: Budget) -> Answer:
        search = Search(problem)
        for _ in range(FIRST_ROUNDS):
            if budget.expired or search.closed:
                break
            search.advance()
        tree = Tree(problem, budget, search)
        bound = tree.explore()
        if bound > tree.record * (1 + CLOSED):
            bound = min(bound, certify(problem, search).value / tree.unit)
        return Answer(tree.allocation, bound * tree.unit, details={"nodes": tree.nodes, "lps": tree.lps})
