"""One problem and one allocation, scored."""

import math
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from benchopt_massca.errors import InputError, InvalidAllocation, MasscaError, naming
from benchopt_massca.files.allocations import read_allocation
from benchopt_massca.files.dataset import FileDataset
from benchopt_massca.files.problems import ProblemFile
from benchopt_massca.limits import PROOF_TOLERANCE
from benchopt_massca.model.allocation import Allocation
from benchopt_massca.model.checker import check
from benchopt_massca.model.problem import Problem
from benchopt_massca.model.proof import Proof
from benchopt_massca.numerics.bound import upper_bound
from benchopt_massca.numerics.jit import COMPILING, compilation
from benchopt_massca.planning.file_datasets import is_path, refuse_file_options
from benchopt_massca.planning.reference import BoundOnly
from benchopt_massca.planning.suite import Suite
from benchopt_massca.plugins.discovery import DATASETS, SOLVERS
from benchopt_massca.plugins.generator import instance_of, preflight
from benchopt_massca.plugins.loading import contained
from benchopt_massca.plugins.parameters import Seconds, Whole, converted
from benchopt_massca.plugins.program import Program
from benchopt_massca.plugins.selection import Choice, select_one
from benchopt_massca.plugins.solver import Solver
from benchopt_massca.running.in_process import is_punctual, solve_on_thread
from benchopt_massca.solving.gap import gaps
from benchopt_massca.solving.result import FAILED
from benchopt_massca.solving.timed_solve import solve
from benchopt_massca.text import describe_exception, duration, percent, printable, tell
from benchopt_massca.workers.support import has_workers, require_workers

_WRONG_REFERENCE = "the reference is wrong: this checked value is above it"
_LATE = ", which is past the time limit: a run would score only what it had reported by then"


@dataclass(frozen=True)
class Subject:
    dataset: Choice[Any]
    seed: int
    file: ProblemFile


@dataclass(frozen=True)
class Score:
    """`bound` is the reference, never the solver's own claim. `reference_kind` tells if it is the optimum."""

    solver: str
    status: str
    message: str = ""
    value: float | None = None
    bound: float | None = None
    reference_kind: str | None = None
    seconds: float | None = None
    cost: float | None = None
    allocation: Allocation | None = None
    contradiction: bool = False
    late: bool = False

    @property
    def gap(self) -> float | None:
        if self.value is None or self.bound is None:
            return None
        return float(gaps(self.value, self.bound))

    @property
    def failed(self) -> bool:
        return self.status in FAILED or self.contradiction

    def as_json(self) -> dict[str, Any]:
        fields = asdict(replace(self, allocation=None)) | {"gap": self.gap}
        del fields["allocation"]
        return fields | {"owner": None if self.allocation is None else self.allocation.owner.tolist()}

    def as_text(self) -> str:
        is_bound = self.reference_kind == "bound"
        lines = {
            "solver": self.solver,
            "status": self.status,
            "value": _figure(self.value),
            "cost": _figure(self.cost),
            "bound": self.bound is not None
            and f"{_figure(self.bound)} ({'no optimum was proven' if is_bound else 'the proven optimum'})",
            "gap": self.gap is not None and percent(self.gap, "≤ " * is_bound),
            "time": self.seconds is not None and duration(self.seconds) + _LATE * self.late,
            "message": self.message,
        }
        return "\n".join(printable(f"{name:<8}{text}") for name, text in lines.items() if text)


def _figure(value: float | None) -> str:
    return "" if value is None else f"{value:.6f}" if 0.1 <= abs(value) < 1e12 else f"{value:.7g}"


def open_problem(wanted: str, seed: object, file_settings: dict[str, Any]) -> Subject:
    """From a file, saying how it was read, or from a generator's spec."""
    seed = converted("--seed", seed, Whole)
    compilation.announce = lambda: tell(COMPILING)
    if is_path(wanted):
        reader = FileDataset(path=Path(wanted), **file_settings)
        file = reader.read()
        for message in file.messages():
            tell(message)
        return Subject(Choice(reader, wanted), 0, file)
    refuse_file_options(file_settings)
    choice = select_one(DATASETS, wanted)
    preflight(choice.plugin)
    try:
        problem = instance_of(choice.plugin, seed)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{choice.label} failed: {describe_exception(error)}") from None
    return Subject(choice, seed, ProblemFile(problem, tuple(map(range, problem.shape)), ""))


def _as_reference(run: Any) -> tuple[Any, str]:
    """The reference that a result, or a stored row, gives, and its kind."""
    return (run.value, "optimum") if run.status == "optimal" else (run.bound, "bound")


def solve_and_score(subject: Subject, solver: str, limits: dict[str, Any]) -> Score:
    choice = select_one(SOLVERS, solver)
    suite = Suite(datasets=[subject.dataset], solvers=[choice], seeds=[subject.seed], **limits)
    with naming("reference"):
        special = {"none": None, "known": None, "bound": Choice[Solver](BoundOnly(), BoundOnly.name)}
        reference = special[suite.reference] if suite.reference in special else select_one(SOLVERS, suite.reference)
    choices = [choice, *filter(None, [reference])]
    if suite.memory_limit is not None:
        require_workers("--memory-limit")
    elif any(isinstance(each.plugin, Program) for each in choices):
        require_workers("a solver that is a program")
    elif all(map(is_punctual, choices)) or not has_workers():
        return _in_this_process(subject, choice, reference, suite)
    return _in_a_worker(choice, suite)


def _in_this_process(subject: Subject, choice: Choice[Solver], reference: Choice[Solver] | None, suite: Suite) -> Score:
    problem = subject.file.problem
    with contained():
        if reference is None or reference.label == choice.label:
            own = best = solve_on_thread(problem, choice, suite.time_limit, subject.seed)
        else:  # the reference first, as a solver that is left running would slow it
            best = solve_on_thread(problem, reference, suite.reference_time_limit, subject.seed)
            own = solve_on_thread(problem, choice, suite.time_limit, subject.seed)
    bound, kind = _as_reference(best) if reference else (None, "optimum")
    if suite.reference == "known":
        bound = subject.dataset.plugin.optimum(subject.seed)
    if suite.reference not in ("none", "bound", choice.label) and (bound is None or kind == "bound"):
        certified = upper_bound(problem, time_limit=suite.reference_time_limit).value
        bound, kind = min(certified, math.inf if bound is None else bound), "bound"
    status, message = own.status, own.message
    checked = max(own.value or 0, best.value or 0) / (1 + PROOF_TOLERANCE)
    if is_refuted := own.bound is not None and own.bound < checked:
        status, message = "feasible", f"false claim: its bound {own.bound:.10g} is beaten by a checked allocation"
    if is_beaten := bound is not None and bound < checked:
        message = _WRONG_REFERENCE
    figures = own.value, bound, None if bound is None else kind, own.seconds, _cost(problem, own.value)
    return Score(choice.label, status, message, *figures, own.allocation, is_refuted or is_beaten, own.late)


def _cost(problem: Problem, value: float | None) -> float | None:
    return None if problem.cost_offset is None or value is None else problem.cost_offset - value


def _in_a_worker(choice: Choice[Solver], suite: Suite) -> Score:
    from benchopt_massca.running.runner import run_once

    is_reference = choice.label == suite.reference  # no need to run it twice
    (run,) = run_once(replace(suite, reference="none") if is_reference else suite).itertuples()
    bound, kind = run.reference, run.reference_kind
    if is_reference:
        bound, kind = _as_reference(run)
    value, bound, seconds, cost = (None if math.isnan(x) else x for x in (run.value, bound, run.seconds, run.cost))
    allocation = None if value is None else Allocation(run.owner)
    kind = None if bound is None else kind
    figures = value, bound, kind, seconds, cost
    return Score(run.solver, run.status, run.message, *figures, allocation, bool(run.contradiction), bool(run.late))


def prove(subject: Subject, time_limit: object) -> tuple[Score, Proof]:
    """In this process, since `exact` keeps to its limit by itself."""
    problem = subject.file.problem
    best = solve(problem, "exact", converted("time_limit", time_limit, Seconds), proof=True)
    if best.value is None:
        raise MasscaError(f"exact failed: {best.message}")
    figures = best.value, *_as_reference(best), best.seconds, _cost(problem, best.value)
    return Score("exact", best.status, best.message, *figures, best.allocation, late=best.late), best.details["proof"]


def score_file(subject: Subject, path: Path, index_base: int | None, time_limit: float) -> Score:
    problem = subject.file.problem
    try:
        allocation = read_allocation(path, subject.file, index_base, tell)
        value = check(problem, allocation)
    except InvalidAllocation as error:
        return Score(str(path), "invalid", f"{error} (positions count from 0)")
    best = solve(problem, Suite.reference, time_limit)
    bound, kind = _as_reference(best)
    beaten = bound is not None and value > bound * (1 + PROOF_TOLERANCE)
    message = _WRONG_REFERENCE if beaten else best.message
    return Score(str(path), "feasible", message, value, bound, kind, None, _cost(problem, value), allocation, beaten)
