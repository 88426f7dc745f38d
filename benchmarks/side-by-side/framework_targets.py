"""Targets for the runner, the report and the table reader."""

import os
import subprocess
import sys
import tempfile
import threading
import time
from functools import partial
from pathlib import Path

import pandas as pd
import psutil
from measuring import Lines, side_by_side
from release import evaluate, in_turns

from benchopt_massca import Suite, generate, load_problem, load_results, save_problem, write_report
from benchopt_massca.running.runner import Execution, execute

TINY = "paper[users=3,blocks=4,system_cap=2,carriers={}]"


def _timed_run(suite: Suite, out: Path, jobs: int = 1) -> float:
    start = time.perf_counter()
    execute(suite, Execution(out, jobs, quiet=True))
    return time.perf_counter() - start


def _tiny_runs(datasets: str = "4|5|6|7|8", seeds: int = 500) -> Suite:
    solvers = ["greedy", "sgpa", "random", "sgpa[iterations=5]"]
    return Suite(datasets=[TINY.format(datasets)], solvers=solvers, seeds=seeds)


def runner() -> Lines:
    samples: list[int] = []
    done = threading.Event()

    def watch() -> None:
        while not done.wait(0.5):
            family = [psutil.Process(), *psutil.Process().children()]
            samples.append(sum(process.memory_info().rss for process in family))

    with tempfile.TemporaryDirectory() as folder:
        _timed_run(_tiny_runs(seeds=1), Path(folder, "compiled"))
        watcher = threading.Thread(target=watch)
        watcher.start()
        seconds = _timed_run(_tiny_runs(), Path(folder))
        done.set()
        watcher.join()
        runs = load_results(folder)
    overhead = (seconds - runs["seconds"].sum()) / len(runs)
    text = f"{len(runs):,} runs in {seconds:.0f} s: {overhead * 1e3:.2f} ms each beyond one solve"
    yield f"{text}, with start-up, repeats and references (target 5 ms)", overhead < 5e-3
    early, late = samples[len(samples) // 4], max(samples[len(samples) // 4 :])
    yield (
        f"memory {early / 1e6:.0f} MB a quarter in, at most {late / 1e6:.0f} MB after (target +5%)",
        late < 1.05 * early,
    )


_RUNNER_COST = f"""
import time
from benchopt_massca import Suite, run_suite
solvers = ["greedy", "sgpa", "random", "sgpa[iterations=5]"]
def seconds(seeds, out):
    start = time.perf_counter()
    runs = run_suite(Suite(datasets=[{TINY.format("4|5|6|7|8")!r}], solvers=solvers, seeds=seeds), out, quiet=True)
    return time.perf_counter() - start - runs["seconds"].sum()
seconds(1, "compiled")
print((seconds(101, "many") - seconds(1, "few")) / 2000)
"""


def runner_cost() -> Lines:
    release, ours = in_turns(partial(evaluate, _RUNNER_COST), 5)
    text = f"{ours * 1e3:.2f} ms a run, and {release * 1e3:.2f} ms in release 0.1.0"
    yield f"{text}: {ours / release:.2f}× (target 0.5)", ours <= 0.5 * release


def jobs() -> Lines:
    suite = Suite(datasets=["paper"], solvers=["sgpa[iterations=50000]"], seeds=80, reference="none")
    with tempfile.TemporaryDirectory() as folder:
        one, two, two_again, one_again = (
            _timed_run(suite, Path(folder, str(n)), j) for n, j in enumerate((1, 2, 2, 1))
        )
    ratio = (one + one_again) / (two + two_again)
    yield (
        f"one job {one:.1f} and {one_again:.1f} s, two {two:.1f} and {two_again:.1f} s: {ratio:.2f}× (target 1.7)",
        ratio >= 1.7,
    )


def report() -> Lines:
    for datasets, seeds in (("4|5|6|7|8", 500), ("|".join(map(str, range(4, 254))), 10)):
        with tempfile.TemporaryDirectory() as folder:
            _timed_run(_tiny_runs(datasets, seeds), Path(folder), jobs=2)
            (seconds,) = side_by_side(partial(write_report, folder), turns=1, calls=1)
            runs = load_results(folder)
        yield f"{len(runs):,} runs on {runs['dataset'].nunique()} datasets: {seconds:.1f} s (target 20)", seconds < 20


def csv() -> Lines:
    with tempfile.TemporaryDirectory() as folder:
        numbered, named = Path(folder, "numbered.csv"), Path(folder, "named, shuffled, decimal commas.csv")
        save_problem(generate("paper[users=100,blocks=300]"), numbered)
        frame = pd.read_csv(numbered).iloc[:, :4].sample(frac=1, random_state=0)
        frame.assign(user="ue" + frame["user"].astype(str)).to_csv(named, sep=";", decimal=",", index=False)
        for path, dialect in ((numbered, {}), (named, {"sep": ";", "decimal": ","})):
            contenders = partial(load_problem, path, quiet=True), partial(pd.read_csv, path, **dialect)
            ours, theirs = side_by_side(*contenders, turns=5, calls=1)
            text = f"{len(frame):,} rows, {path.stem}: {ours:.2f} s against pandas' {theirs:.2f} s"
            yield f"{text}: {ours / theirs:.2f}× (target 3)", ours <= 3 * theirs


def start_up() -> Lines:
    with tempfile.TemporaryDirectory() as folder:
        cold = os.environ | {"NUMBA_CACHE_DIR": folder}
        for word in ("--help", "list"):
            command = [sys.executable, "-m", "benchopt_massca", word]
            call = partial(subprocess.run, command, cwd=folder, env=cold, check=True, capture_output=True)
            (seconds,) = side_by_side(call, turns=5, calls=1)
            yield f"massca {word}, with nothing compiled: {seconds:.2f} s (target 1)", seconds < 1


TARGETS = {
    "runner": runner,
    "runner-cost": runner_cost,
    "jobs": jobs,
    "report": report,
    "csv": csv,
    "start-up": start_up,
}
