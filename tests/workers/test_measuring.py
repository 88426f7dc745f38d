import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import TINY, run, write_solver

from benchopt_massca import Allocation, Solver, check, generate, load_results, solve

BUSY_CHILD = "import time; x = b'x' * 150_000_000; time.sleep(0.5)\\nwhile time.process_time() < 0.4: pass"


def test_cpu_time_and_memory_include_children():
    solver = write_solver("parent.py", f'subprocess.run([sys.executable, "-c", "{BUSY_CHILD}"])')
    (row,) = run([solver]).itertuples()
    assert row.seconds > row.cpu_seconds >= 0.4
    assert row.peak_memory_mb > 140


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can reset a process's peak memory")
def test_peak_memory_is_each_runs_own():
    solver = write_solver("brief.py", "np.ones(20_000_000 if self.rounds == 1 else 1)")
    large, small = run([solver + "[rounds=1|2]"])["peak_memory_mb"]
    assert large > 150 > 20 > small


def test_short_solves_are_repeated_on_fresh_instances():
    body = "assert not hasattr(self, 'used'); self.used = True; time.sleep(0.05 * (self.rounds - 1))"
    results = run([write_solver("short.py", body) + "[rounds=1|2]"])
    assert results["status"].tolist() == ["feasible"] * 2
    assert results["repeats"][0] > results["repeats"][1] == 1


def test_a_solver_that_imports_on_its_first_call_is_measured_on_its_second():
    Path("slow_import.py").write_text("import time; time.sleep(0.1)")
    body = "cold = 'slow_import' not in sys.modules; import slow_import; return Answer(idle, message=f'cold={cold}')"
    assert run([write_solver("lazy.py", body)])["message"].tolist() == ["cold=False"]


def test_the_store_keeps_allocations_fairness_and_details():
    run(["sgpa[iterations=3,trace=true]"])
    (row,) = load_results("out", ["owner", "details", "progress"]).itertuples()
    problem = generate(TINY)
    earned = np.array([problem.utility[user][row.owner == user].sum() for user in range(problem.users)])
    assert check(problem, Allocation(row.owner)) == row.value
    assert row.instance_hash == problem.digest()
    assert (row.users_served, row.fairness) == (
        np.count_nonzero(earned),
        pytest.approx(earned.mean() ** 2 / (earned**2).mean()),
    )
    assert len(row.progress) == len(row.details["objective"]) == 4


def test_classes_and_instances_from_python_run_in_workers():
    class Local(Solver):
        name = "local"
        inner: str = "random"

        def solve(self, problem, budget):
            return solve(problem, self.inner).allocation

    results = run([Local, Local(inner="greedy")]).set_index("solver")
    assert results.at["local[inner=greedy]", "value"] == solve(generate(TINY), "greedy").value
    assert results.at["local", "value"] == solve(generate(TINY), "random").value


def test_a_solver_that_caches_its_answers_is_timed_on_its_first_call():
    body = "DONE.append(DONE[0] if DONE else time.process_time() + 0.01)\nwhile time.process_time() < DONE[0]: pass"
    (row,) = run([write_solver("memo.py", body, preamble="DONE = []")]).itertuples()
    assert row.seconds >= 0.009


def test_solver_seeds_are_independent_streams_and_the_first_is_the_usual_one():
    draws = write_solver("draws.py", "raise Skip(budget.rng.random())")
    run([draws], seeds="5-6")
    results = run([draws], seeds="5-6", solver_seeds=3)
    assert results[["seed", "solver_seed"]].to_numpy().tolist() == [[s, n] for s in (5, 6) for n in range(3)]
    assert results["message"].nunique() == 6
    assert float(results["message"][0]) == np.random.default_rng([5, 1]).random()
