"""Targets for the solvers and the bound."""

import statistics
import time
import tracemalloc
from functools import partial

import numpy as np
from baseline import numpy_sgpa
from measuring import Lines, side_by_side

from benchopt_massca import Problem, generate, solve, upper_bound
from benchopt_massca.workers.meter import MemoryMeter

SETTINGS = ["system_cap=10", "system_cap=20", "system_cap=50"]
OTHER_SETTINGS = ["weights=equal", "user_cap=5,system_cap=50", "user_cap=5,weights=equal"]
OTHER_SHAPES = [
    "users=15,carriers=25,blocks=50,system_cap=12",
    "users=60,carriers=16,blocks=100,system_cap=8",
    "users=20,carriers=32,blocks=250,user_cap=3,system_cap=16",
    "users=25,carriers=80,blocks=25,system_cap=30",
]
FRESH = 5000  # no seed from here up was used to tune anything


def _draw(settings: list[str], seeds: range) -> list[Problem]:
    return [generate(f"paper[{setting}]", seed) for setting in settings for seed in seeds]


def _groups(fresh_seeds: int) -> dict[str, list[Problem]]:
    fresh = range(FRESH, FRESH + fresh_seeds)
    return {
        "first seeds": _draw(SETTINGS, range(3)) + _draw(OTHER_SETTINGS, range(1)),
        "fresh seeds": _draw(SETTINGS + OTHER_SETTINGS, fresh),
        "other shapes": _draw(OTHER_SHAPES, fresh),
    }


def sgpa() -> Lines:
    times = []
    for problem in _draw(SETTINGS, range(3)):
        if abs(numpy_sgpa(problem) / solve(problem, "sgpa").value - 1) > 1e-9:
            yield "the baseline gives another value than sgpa", False
        contenders = [partial(solve, problem, spec) for spec in ("sgpa", "sgpa[engine=numpy]")]
        times.append(side_by_side(*contenders, partial(numpy_sgpa, problem)))
    kernel, engine, baseline = np.median(times, axis=0)
    yield f"solve and check {kernel * 1e3:.2f} ms; engine=numpy {engine * 1e3:.1f} ms: {engine / kernel:.1f}×", None
    yield f"in-place NumPy {baseline * 1e3:.1f} ms: {baseline / kernel:.1f}× (target 6)", baseline / kernel >= 6
    for larger in ("users=300", "carriers=500,system_cap=200", "blocks=1000"):
        problems = generate("paper"), generate(f"paper[{larger}]")
        small, large = side_by_side(*(partial(solve, problem, "sgpa") for problem in problems))
        memory = _allocated(problems[1]) / _allocated(problems[0])
        text = f"ten times the size, {larger}: {large / small:.1f}× the time, {memory:.1f}× the memory (target 15)"
        yield text, max(large / small, memory) <= 15
    problems = generate("paper[users=300]"), generate("paper[users=1200]")
    small, large = side_by_side(*(partial(solve, problem, "sgpa") for problem in problems))
    yield f"beyond the caches, four times the size again: {large / small:.1f}× the time", None


def _allocated(problem: Problem) -> int:
    tracemalloc.start()
    solve(problem, "sgpa")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def exact() -> Lines:
    for name, problems in _groups(fresh_seeds=1).items():
        ours, theirs, agree, stopped = [], [], True, 0
        for problem in problems:
            witness, result = solve(problem, "milp[backend=highs]", time_limit=120), solve(problem, "exact")
            ours += side_by_side(partial(solve, problem, "exact"), turns=1)
            theirs.append(witness.seconds)
            stopped += witness.status != "optimal"
            ceiling = witness.bound or np.inf
            agree &= result.status == "optimal" and (witness.value or 0) / (1 + 1e-6) <= result.value <= ceiling * (
                1 + 1e-6
            )
        ratio = statistics.geometric_mean(theirs) / statistics.geometric_mean(ours)
        yield f"{name}: {len(problems)} proofs that agree with HiGHS ({stopped} stopped at 120 s)", agree
        spans = (
            f"exact {min(ours) * 1e3:.1f} to {max(ours) * 1e3:.0f} ms, HiGHS {min(theirs):.1f} to {max(theirs):.0f} s"
        )
        yield f"{name}: {spans}: {ratio:.0f}× (target 20, each within 10 s)", ratio >= 20 and max(ours) <= 10


def bound() -> Lines:
    for name, problems in _groups(fresh_seeds=10).items():
        excess = [upper_bound(problem).value / solve(problem, "exact").value - 1 for problem in problems]
        text = f"{name}: {len(problems)} bounds, mean {np.mean(excess):.4%} above the optimum, worst {max(excess):.3%}"
        yield f"{text} (target 0.05%, never below)", min(excess) >= 0 and np.mean(excess) <= 5e-4


def local_search() -> Lines:
    groups = _groups(fresh_seeds=10)
    optima = {name: np.array([solve(problem, "exact").value for problem in groups[name]]) for name in groups}

    def gaps(name: str, spec: str) -> np.ndarray:
        return 1 - np.array([solve(problem, spec).value for problem in groups[name]]) / optima[name]

    for name, problems in groups.items():
        gap = gaps(name, "local-search")
        text = f"{name}: mean gap {gap.mean():.3%}, worst {gap.max():.2%} (targets 0.1% and 0.5%)"
        yield text, gap.mean() <= 1e-3 and gap.max() <= 5e-3
        pairs = [(partial(solve, problem, "local-search"), partial(numpy_sgpa, problem)) for problem in problems]
        ratios = [np.divide(*side_by_side(*pair, turns=3)) for pair in pairs]
        yield (
            f"{name}: {np.mean(ratios):.2f}× in-place NumPy SGPA's time, at worst {max(ratios):.2f}×",
            np.mean(ratios) <= 1,
        )
    for spec in ["greedy", *(f"local-search[effort={effort}]" for effort in (0, 1, 2, 3, 5, 10, 30, 100))]:
        gap = gaps("fresh seeds", spec)
        seconds = [
            side_by_side(partial(solve, problem, spec), turns=1, calls=2)[0] for problem in groups["fresh seeds"]
        ]
        yield f"{spec:<26} {np.mean(seconds) * 1e3:6.1f} ms, mean gap {gap.mean():.4%}, worst {gap.max():.3%}", None


def large() -> Lines:
    warm = generate("paper[users=5,carriers=5,blocks=5,system_cap=2]")
    solve(warm, "local-search")
    upper_bound(warm)
    meter = MemoryMeter()
    for setting in ("system_cap=20", "system_cap=64", "system_cap=20,weights=equal", "system_cap=64,weights=equal"):
        meter.reset()
        problem = generate(f"paper[users=100,carriers=64,blocks=273,{setting}]", FRESH)
        start = time.perf_counter()
        gap = 1 - solve(problem, "local-search").value / upper_bound(problem).value
        seconds, memory = time.perf_counter() - start, meter.peak() / problem.utility.nbytes
        text = f"{setting}: certified gap {gap:.3%} in {seconds:.2f} s, peak memory {memory:.1f}× the utility array"
        yield f"{text} (targets 2%, 10 s, 5×)", gap < 0.02 and seconds < 10 and 0 < memory <= 5
        del problem


TARGETS = {"sgpa": sgpa, "exact": exact, "bound": bound, "local-search": local_search, "large": large}
