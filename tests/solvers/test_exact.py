import numpy as np
import pytest
from oracle import awkward_problem, branching_problem, exhaustive_optimum

from benchopt_massca import Budget, Problem, check, generate, solve
from benchopt_massca.numerics.search import Search
from benchopt_massca.solvers.exact.tree import Tree


def test_it_agrees_with_exhaustive_search():
    branched = 0
    for problem in [*map(awkward_problem, range(400)), *map(branching_problem, range(900))]:
        result, optimum = solve(problem, "exact"), exhaustive_optimum(problem)
        assert result.status == "optimal"
        assert result.value == pytest.approx(optimum, rel=2e-9, abs=0)
        assert result.bound >= optimum * (1 - 1e-12)
        branched += result.details["nodes"] > 1
    assert branched >= 10


class NoHeuristics(Search):
    def try_rounding(self, share, least):
        pass

    def try_kicks(self, rng, kicks):
        pass


def test_the_tree_finds_the_optimum_by_itself():
    """A good incumbent would hide a node that is pruned by mistake."""
    for problem in [*map(awkward_problem, range(150)), *map(branching_problem, range(200))]:
        tree = Tree(problem, Budget(problem), NoHeuristics(problem))
        bound, optimum = tree.explore() * tree.unit, exhaustive_optimum(problem)
        assert (check(problem, tree.allocation), bound) == pytest.approx((optimum, optimum), rel=2e-9, abs=0)


@pytest.mark.parametrize("seed", range(28))
def test_it_agrees_with_cbc_beyond_exhaustive_search(seed):
    problem = awkward_problem(seed, largest=(9, 7, 7))
    ours, theirs = solve(problem, "exact"), solve(problem, "milp")
    assert ours.status == theirs.status == "optimal"
    assert ours.value == pytest.approx(theirs.value, rel=1e-6, abs=0)


@pytest.mark.parametrize("limit", [0, 0.003, 0.01, 0.03, 0.1])
def test_stopped_early_its_bound_still_holds(limit):
    problem = generate("paper[users=20,carriers=20,system_cap=10,weights=equal,snr_low_db=10,snr_high_db=10]")
    optimum, result = solve(problem, "exact"), solve(problem, "exact", limit)
    assert optimum.status == "optimal"
    assert solve(problem, "greedy").value * (1 - 1e-12) <= result.value <= optimum.value * (1 + 1e-9)
    assert result.bound >= optimum.value * (1 - 1e-12)


def test_what_it_cannot_prove_in_time_is_feasible():
    result = solve(Problem(np.random.default_rng(0).random((40, 50, 100)), None, 2, 10), "exact", 0.5)
    assert result.status == "feasible"
    assert result.value < result.bound < 1.05 * result.value


def test_a_user_without_carriers_does_not_drown_the_others():
    utility = np.random.default_rng(0).random((4, 3, 4)) * np.array([1e40, 1e-9, 1e-9, 1e-9])[:, None, None]
    problem = Problem(utility, None, [0, 1, 1, 2], 2)
    assert solve(problem, "exact").value == pytest.approx(exhaustive_optimum(problem), rel=1e-9, abs=0)
