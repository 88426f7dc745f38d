"""Targets for `exact` on crowded cells and p-median instances, beside release 0.1.0."""

import statistics
import tempfile
import time
from pathlib import Path

import numpy as np
from measuring import Lines
from release import SHARED, evaluate
from solver_targets import FRESH, OTHER_SETTINGS, SETTINGS

from benchopt_massca import Problem, generate, save_problem, solve, upper_bound

FAMILIES = ("alike", "twins", "near-twins", "saturated")
SMALL, WIDE, DENSE = "", "carriers=50,blocks=100,system_cap=20", "users=60,carriers=8,blocks=100,user_cap=1"
ORLIB = SHARED / "orlib"


def _cells(size: str, seeds: int) -> list[Problem]:
    return [generate(f"crowded[{size}]", FRESH + seed, family=family) for family in FAMILIES for seed in range(seeds)]


def _solved(problems: list[Problem], solver: str, limit: float | None, released: bool, calls: int = 1) -> np.ndarray:
    """Rows of value, bound and the least time."""
    with tempfile.TemporaryDirectory() as folder:
        for number, problem in enumerate(problems):
            save_problem(problem, Path(folder, f"{number}.npz"))
        code = f"""
import json
from benchopt_massca import load_problem, solve
problems = (load_problem(f"{folder}/{{number}}.npz", quiet=True) for number in range({len(problems)}))
runs = ([solve(problem, {solver!r}, {limit}) for _ in range({calls})] for problem in problems)
print(json.dumps([(own[0].value, own[0].bound, min(run.seconds for run in own)) for own in runs]))
"""
        return np.array(evaluate(code, released), dtype=float)


def crowded() -> Lines:
    for name, size in (("30×16×50", SMALL), ("30×50×100", WIDE)):
        problems = _cells(size, 10)
        results = [solve(problem, "exact", 10) for problem in problems]
        proven, seconds = sum(result.status == "optimal" for result in results), [result.seconds for result in results]
        text = f"{name}: {proven} of {len(results)} proven, median {statistics.median(seconds):.2f} s"
        yield f"{text}, at most {max(seconds):.2f} s (target: all, in 10 s)", proven == len(results)
        optima = np.array([result.value for result in results])
        old, new = (_solved(problems, "local-search", None, released) for released in (True, False))
        gaps = [f"{np.mean(1 - runs[:, 0] / optima):.3%} in {runs[:, 2].mean() * 1e3:.0f} ms" for runs in (new, old)]
        yield f"{name}: local-search's mean gap {gaps[0]}; the release's {gaps[1]}", new[:, 0].sum() > old[:, 0].sum()
    old, new = (_solved(_cells(DENSE, 2), "exact", 10, released) for released in (True, False))
    before, now = (1 - runs[:, 0] / runs[:, 1] for runs in (old, new))
    text = f"60×8×100 at 10 s: mean certified gap {now.mean():.3%}, {(now < 1e-6).sum()} of {len(now)} proven"
    yield f"{text}; the release's {before.mean():.2%} (target: half)", now.mean() <= before.mean() / 2


def never_weaker() -> Lines:
    problems = [problem for size in (SMALL, WIDE, DENSE) for problem in _cells(size, 1)]
    problems += [
        generate(spec, FRESH) for spec in ("paper[users=80,weights=equal]", "adversarial[against=exact,team=8]")
    ]
    compared = behind = 0
    for problem in problems:
        search, start = solve(problem, "local-search[effort=100]"), time.perf_counter()
        bound, bound_seconds = upper_bound(problem).value, time.perf_counter() - start
        for limit in {1.0, max(1.0, 3 * search.seconds, 3 * bound_seconds)}:
            exact = solve(problem, "exact", limit)
            is_behind = [exact.value < search.value * (1 - 1e-9)] * (3 * search.seconds <= limit)
            is_behind += [exact.bound > bound * (1 + 2e-9)] * (3 * bound_seconds <= limit)
            compared, behind = compared + len(is_behind), behind + sum(is_behind)
    yield f"behind local-search[effort=100] or upper_bound in {behind} of {compared} comparisons (target 0)", not behind


def p_median() -> Lines:
    if not ORLIB.is_dir():
        yield f"skipped: needs OR-Library's files in {ORLIB}", None
        return
    for name in ("pmed6", "pmed7", "pmed12"):
        problem = generate("orlib", path=ORLIB / f"{name}.txt")
        ours, highs = solve(problem, "exact", 10), solve(problem, "milp[backend=highs]", 10)
        text = f"{name}: {ours.status} in {ours.seconds:.2f} s; HiGHS {highs.status} after {highs.seconds:.1f} s"
        yield text, ours.status == "optimal" and ours.seconds < highs.seconds


def paper_model() -> Lines:
    problems = [generate(f"paper[{each}]", FRESH + seed) for each in SETTINGS + OTHER_SETTINGS for seed in range(8)]
    turns = [[_solved(problems, "exact", None, released, 2)[:, 2] for released in (True, False)] for _ in range(4)]
    old, new = np.min(turns, axis=0)
    ratio = statistics.geometric_mean(new / old)
    yield f"exact takes {ratio:.2f}× the release's time on {len(problems)} instances (target 1)", ratio <= 1


def proofs() -> Lines:
    paper = [generate(f"paper[{each}]", FRESH + seed) for each in SETTINGS + OTHER_SETTINGS for seed in range(5)]
    for name, problems in (("the paper's model", paper), ("crowded cells", _cells(WIDE, 5))):
        seconds = []
        for problem in problems:
            proof, start = solve(problem, "exact", proof=True).details["proof"], time.perf_counter()
            proof.verify(problem)
            seconds.append(time.perf_counter() - start)
        text = f"{name} at 30×50×100: verified in a median {statistics.median(seconds):.2f} s"
        yield f"{text}, at most {max(seconds):.2f} s (target 2)", max(seconds) <= 2


TARGETS = {"crowded": crowded, "never-weaker": never_weaker, "p-median": p_median}
TARGETS |= {"paper-model": paper_model, "proofs": proofs}
