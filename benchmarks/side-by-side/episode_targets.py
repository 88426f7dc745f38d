"""Targets for episodes: the bound's tightness and cost, and the loop's time and memory."""

import tempfile
import time
from functools import partial

import numpy as np
from measuring import Lines, side_by_side
from release import evaluate
from solver_targets import FRESH

from benchopt_massca import Generator, Problem, Suite, episode_bound, play_episode, run_suite, solve
from benchopt_massca.plugins.discovery import DATASETS
from benchopt_massca.plugins.selection import select_one

SMALL = "paper[users=10,carriers=12,blocks=20,system_cap=6]"


def long_run() -> Lines:
    play_episode(SMALL, "exact", 2)
    for spec in ("paper[weights=equal]", "paper"):
        gaps, ratios = [], []
        for seed in range(FRESH, FRESH + 3):
            start = time.perf_counter()
            value, middle = play_episode(spec, "exact", 200, seed=seed).value, time.perf_counter()
            gaps.append(1 - value / episode_bound(spec, 200, seed=seed))
            ratios.append((time.perf_counter() - middle) / (middle - start))
        yield f"{spec}, 200 slots: exact's gap is at most {max(gaps):.3%} (target 0.3%)", max(gaps) <= 0.003
        yield f"{spec}: the bound takes at most {max(ratios):.2f}× exact's episode (target 2)", max(ratios) <= 2


def _by_hand(utilities: list[np.ndarray], first: Problem) -> np.ndarray:
    average, rates = np.full(first.users, utilities[0].max(axis=0).sum() / first.users), []
    for slot, utility in enumerate(utilities):
        problem = Problem(utility, first.weights / average, first.user_caps, first.system_cap)
        rates.append(solve(problem, "greedy").allocation.utilities(problem))
        average += (rates[-1] - average) / min(slot + 2, 50)
    return np.array(rates)


def _replaying(utilities: list[np.ndarray], first: Problem) -> Generator:
    methods = {"generate": lambda self, seed: first, "later_slots": lambda self, seed: iter(utilities[1:])}
    return type("Replay", (Generator,), {"name": "replay", **methods})()


def episode_loop() -> Lines:
    for spec in (SMALL, "paper"):
        generator = select_one(DATASETS, spec).plugin
        first, later = generator.generate(FRESH), generator.later_slots(FRESH)
        utilities = [first.utility, *(next(later) for _ in range(199))]
        ours = partial(play_episode, _replaying(utilities, first), "greedy", 200)
        seconds, by_hand = side_by_side(ours, partial(_by_hand, utilities, first))
        text = f"{spec}: {seconds * 5e3:.0f} µs a slot with greedy, and {by_hand * 5e3:.0f} µs by hand"
        yield f"{text}: {seconds / by_hand:.2f}× (target 1)", seconds <= by_hand


_PEAK = """
import tracemalloc
from benchopt_massca import play_episode
play_episode({spec!r}, "greedy", 10)
tracemalloc.start()
result = play_episode({spec!r}, "greedy", {slots})
print(tracemalloc.get_traced_memory()[1] - result.rates.nbytes)
"""


def episode_memory() -> Lines:
    few, many = (evaluate(_PEAK.format(spec="paper", slots=slots), released=False) for slots in (1000, 10_000))
    text = f"play_episode, beyond the rates: {few / 1e6:.2f} MB for 1,000 slots, {many / 1e6:.2f} MB for 10,000"
    yield f"{text} (target +5%)", many <= 1.05 * few
    peaks = []
    for slots in (1000, 10_000):
        with tempfile.TemporaryDirectory() as folder:
            suite = Suite(datasets=["paper"], solvers=["greedy"], seeds=1, slots=slots, reference="none")
            peaks.append(run_suite(suite, folder, quiet=True)["peak_memory_mb"][0])
    yield f"in the runner: {peaks[0]:.1f} and {peaks[1]:.1f} MB above the worker's own", None


TARGETS = {"long-run": long_run, "episode-loop": episode_loop, "episode-memory": episode_memory}
