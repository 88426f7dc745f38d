"""Published optima, and figures from an implementation that shares no code with this one."""

import csv

import pytest

from benchopt_massca import generate, load_problem, solve, upper_bound

ANSWERS = ("utility_sum", "sgpa", "optimum")


@pytest.fixture
def paper_rows(shared):
    with (shared / "paper-optima.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert rows
    return [
        (generate("paper", **{key: row[key] for key in row if key not in ANSWERS}), *(float(row[a]) for a in ANSWERS))
        for row in rows
    ]


def test_the_paper_instances(paper_rows):
    for problem, utility_sum, sgpa, optimum in paper_rows:
        assert problem.utility.sum() == pytest.approx(utility_sum, abs=1e-6)
        for engine in ("numba", "numpy"):
            assert solve(problem, "sgpa", engine=engine).value == pytest.approx(sgpa, abs=1e-8)
        for solver in ["exact"] + ["milp"] * (problem.users == 10):
            result = solve(problem, solver)
            assert (result.status, result.value) == ("optimal", pytest.approx(optimum, abs=1e-8))
        assert optimum - 1e-8 <= upper_bound(problem).value <= optimum * 1.0005
        assert solve(problem, "local-search").value >= optimum * 0.995


@pytest.mark.parametrize(
    ("name", "cost", "value"),
    [
        ("pmed1", 5819, 24181),
        ("pmed2", 4093, 27607),
        ("pmed3", 4250, 34650),
        ("pmed4", 3034, 30566),
        ("pmed5", 1355, 29945),
        ("pmed6", 7824, 31976),
        ("pmed7", 5631, 31369),
        ("pmed12", 6634, 43766),
        ("assign100", 305, 9795),
    ],
)
def test_or_library(shared, name, cost, value):
    problem = generate("orlib", path=shared / "orlib" / f"{name}.txt")
    result = solve(problem, "exact")
    assert (result.status, result.value, problem.cost_offset - result.value) == ("optimal", value, cost)


@pytest.mark.parametrize(
    ("caps", "values"),
    [((2, 10), (118.470117971, 117.972435152, 118.470117971)), ((1, 20), (216.452266949, 213.927391542, 214.96777727))],
)
def test_measured_uwb_channels(shared, caps, values):
    problem = load_problem(shared / "uwb" / "uwb_snr_db.mat", *caps)
    assert [solve(problem, solver).value for solver in ("exact", "sgpa", "greedy")] == pytest.approx(values, abs=1e-8)
