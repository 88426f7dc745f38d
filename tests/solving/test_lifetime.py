"""What warm_up leaves is there in every call, and what a call leaves is not."""

import os
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from helpers import TINY, run, write_solver

from benchopt_massca import Allocation, Answer, Solver, generate, solve

PROBLEM = generate(TINY)


def learned_solver():
    class Learned(Solver):
        name = "learned"
        weights: Path

        def warm_up(self):
            with Path("loads").open("a") as log:
                log.write("x")
            self.model, self.handle = self.weights.read_text(), threading.Lock()
            self.seen, self.rng = {"problems": []}, np.random.default_rng(0)
            self.note = lambda: self.seen["problems"].append(1)

        def solve(self, problem, budget):
            self.note()
            self.calls = getattr(self, "calls", 0) + 1
            message = f"{self.model} {self.calls} {self.seen['problems']} {self.rng.integers(100)}"
            return Answer(Allocation(np.full(problem.shape[1:], -1)), message=message)

    Path("w.txt").write_text("one")
    return Learned


FRESH = "one 1 [1] 85"


def test_in_the_runner_every_call_starts_from_the_warm_state():
    results = run([learned_solver()(weights="w.txt")], seeds=3)
    assert (set(results["message"]), Path("loads").read_text()) == ({FRESH}, "x")
    assert (results["repeats"] > 1).all()


def test_so_it_does_in_solve_until_its_file_changes():
    learned = learned_solver()
    assert [solve(PROBLEM, learned, weights="w.txt").message for _ in range(3)] == [FRESH] * 3
    assert Path("loads").read_text() == "x"
    Path("w.txt").write_text("two")
    os.utime("w.txt", (1, 1))
    with ThreadPoolExecutor(4) as threads:
        messages = set(threads.map(lambda _: solve(PROBLEM, learned, weights="w.txt").message, range(40)))
    assert messages == {FRESH.replace("one", "two")}


def test_an_object_that_the_caller_made_is_warmed_up_once_and_keeps_its_state():
    learned = learned_solver()
    for own in (learned(weights="w.txt"), learned(weights="w.txt")):
        assert [solve(PROBLEM, own).status for _ in range(2)] == ["feasible"] * 2
        assert own.calls == 2
    assert Path("loads").read_text() == "xx"


def test_parameters_that_a_label_does_not_show_are_never_mixed_up():
    class Scaled(Solver):
        name = "scaled"
        table: np.ndarray

        def warm_up(self):
            self.total = self.table.sum()

        def solve(self, problem, budget):
            raise ValueError(int(self.total))

    messages = [solve(PROBLEM, Scaled, table=np.ones(size)).message for size in (1, 2)]
    assert [message.split()[1] for message in messages] == ["1", "2"]


WORK = "time.sleep(0.02)"
CACHES = {
    "on_the_module": f"if problem.digest() not in DONE: DONE[problem.digest()] = {WORK}",
    "behind_an_import": f"import slow_import\nif problem.digest() not in DONE: DONE[problem.digest()] = {WORK}",
    "under_random_answers": f"if problem.digest() not in DONE: DONE[problem.digest()] = {WORK}, {WORK}\n"
    "return solve(problem, 'random', seed=int(budget.rng.integers(99))).allocation",
    "too_slow_to_repeat": f"if problem.digest() not in DONE: DONE[problem.digest()] = {WORK}, {WORK}",
}


@pytest.mark.parametrize("kind", CACHES)
def test_a_cached_answer_does_not_pass_for_speed(kind):
    Path("slow_import.py").touch()
    results = run([write_solver("memo.py", CACHES[kind], preamble="DONE = {}")], seeds=2, solver_seeds=2)
    assert (results["seconds"] >= 0.02).tolist() == [True] * 4
