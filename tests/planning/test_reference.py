import pytest
from helpers import TINY, run, write_solver
from oracle import exhaustive_optimum

from benchopt_massca import Generator, Problem, generate

PLANTED = "planted[users=4,carriers=4,blocks=4,system_cap=2]"


@pytest.mark.parametrize("reference", ["exact", "milp", "known"])
def test_gaps_are_measured_from_the_optimum(reference):
    for row in run(["random"], [PLANTED], seeds=2, reference=reference).itertuples():
        optimum = exhaustive_optimum(generate(PLANTED, row.seed))
        assert (row.reference_kind, row.reference) == ("optimum", pytest.approx(optimum))
        assert row.gap == pytest.approx(1 - row.value / optimum)


@pytest.mark.parametrize("body", [None, "pass", "os.abort()"])
def test_without_a_proof_the_reference_is_a_bound(body):
    (row,) = run(["random"], reference=write_solver("ref.py", body) if body else "bound").itertuples()
    assert row.reference_kind == "bound"
    assert 1 <= row.reference / exhaustive_optimum(generate(TINY)) < 1.05


def test_exact_out_of_time_falls_back_on_its_bound():
    (row,) = run(
        ["random"], ["adversarial[against=exact,system_cap=8]"], reference="exact", reference_time_limit=0.1
    ).itertuples()
    assert (row.reference_kind, row.contradiction) == ("bound", False)


def test_a_heuristic_that_hits_a_zero_optimum_is_feasible_with_gap_0():
    class Nothing(Generator):
        name = "nothing"

        def generate(self, seed):
            return Problem([[[0]]])

    (row,) = run(["greedy"], [Nothing], reference="exact").itertuples()
    assert (row.status, row.reference, row.gap) == ("feasible", 0, 0)


def test_the_original_cost_and_its_gap_are_reported(tmp_path):
    (tmp_path / "a.txt").write_text("2\n1 2\n2 9\n")
    (row,) = run(["greedy"], ["orlib[path=a.txt]"], seeds=5, reference="exact").itertuples()
    assert (row.cost, row.reference_cost, row.cost_gap, row.gap) == (10, 4, 1.5, 6 / 16)
