"""The exact solver. docs/exact.md explains the method."""

from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import numpy as np

from benchopt_massca import Answer, Budget, Problem, Solver, warm_up_by_solving
from benchopt_massca.numerics.greedy import greedy_uses
from benchopt_massca.numerics.highs import highs_model
from benchopt_massca.numerics.search import Search, compile_search

from .column_generation import ColumnGeneration
from .ledger import Ledger
from .pricing import Pricer
from .proof_writing import written_proof
from .separable import SeparableTree, is_separable
from .shortlist import search_shortlists
from .tabu import good_sets
from .tree import Node, explore

FIRST_ROUNDS = 5


class Exact(Solver):
    """Branch and price: proves the optimum, or returns its best allocation and a valid bound in time."""

    name = "exact"
    _is_punctual = True
    proof: bool = False

    def warm_up(self) -> None:
        # The slowest to compile comes first, which evens out the work of several compilers.
        pricer, first = Pricer(np.ones((1, 2, 1))), np.zeros(1, np.int64)
        pricer.offers(np.zeros(1), np.zeros((1, 1), np.int8), first, np.zeros(1), 1)
        compile_search()
        pricer.values(*good_sets(pricer.singles, np.zeros(1), np.zeros((1, 1), np.int8), first, pricer.last, 1, 1, 0))
        separable = Problem(np.eye(3)[:, None] * np.arange(1, 10).reshape(3, 3, 1) ** 2 % 7, None, 1, 1)
        ledger = Ledger(separable, Budget(separable), greedy_uses(separable))
        SeparableTree(ledger).expand(Node.root(separable, np.arange(3), np.zeros(3)))
        with highs_model():
            warm_up_by_solving(self)

    def solve(self, problem: Problem, budget: Budget) -> Answer:
        search = None if is_separable(problem) else Search(problem)
        ledger = Ledger(problem, budget, search.start if search else greedy_uses(problem))
        if search is None and len(set(ledger.twins)) == problem.carriers:
            SeparableTree(ledger).search()
        else:
            branch_and_price(ledger, search or Search(problem))
        details: dict[str, Any] = {"nodes": max(ledger.nodes, 1), "lps": ledger.lps}
        return Answer(
            ledger.allocation, ledger.claim, details=details | ({"proof": written_proof(ledger)} if self.proof else {})
        )


def branch_and_price(ledger: Ledger, search: Search) -> None:
    problem, ledger.search = ledger.problem, search
    for _ in range(FIRST_ROUNDS):
        if not (ledger.is_over or search.closed):
            search.advance()
    ledger.offer(search.uses)
    with ExitStack() as resources:
        if not ledger.is_over:
            generation = ColumnGeneration(ledger, search, resources)
            root = Node.root(problem, ledger.twins, search.prices.of_users * (search.unit / ledger.unit))
            mix = generation.converge(root)
            ledger.settle(replace(root.branch, children=[]), root.branch.bound)
            if mix is not None and generation.master is not None:
                generation.round(generation.master.shares(mix)[0], root.counts)
            if generation.is_hard:
                ledger.anneal()
            if not ledger.is_over:
                search_shortlists(generation, root)
            if not ledger.is_over:
                ledger.settle(root.branch, explore(ledger, root, generation.expand))
    if not ledger.is_proven:
        ledger.settle_by_prices(search)
