import tempfile

import highspy
import psutil
import pytest
from helpers import TINY

from benchopt_massca import generate, solve


@pytest.mark.parametrize("backend", ["cbc", "highs"])
@pytest.mark.parametrize("limit", [0, 0.3, 2])
def test_a_stop_by_the_clock_is_never_optimal_and_leaves_nothing_behind(backend, limit, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    problem = generate("paper[users=24,carriers=24,blocks=16,system_cap=14,weights=equal,snr_low_db=20]")
    result, optimum = solve(problem, "milp", limit, backend=backend), solve(problem, "exact").value
    assert result.status in ("timeout", "feasible"), result
    assert result.bound is None or result.bound >= optimum
    assert not list(tmp_path.iterdir())
    assert not [child for child in psutil.Process().children() if child.name() == "cbc"]


def test_a_space_in_the_temporary_folder_is_fine(tmp_path, monkeypatch):
    (tmp_path / "with space").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "with space"))
    assert solve(generate(TINY), "milp").status == "optimal"


def test_highs_still_works_after_other_code_ran_it_on_more_threads():
    highspy.Highs.resetGlobalScheduler(True)
    other = highspy.Highs()
    other.setOptionValue("output_flag", False)
    other.setOptionValue("threads", 2)
    other.maximize(other.addVariable(0, 1))
    assert solve(generate(TINY), "milp[backend=highs]").status == "optimal"
