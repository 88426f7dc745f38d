"""One timed and checked solve, in this process."""

import math
import numbers
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from benchopt_massca.errors import InputError, InvalidAllocation, Skip
from benchopt_massca.limits import PROOF_TOLERANCE
from benchopt_massca.model.allocation import Allocation
from benchopt_massca.model.checker import check
from benchopt_massca.model.problem import Problem
from benchopt_massca.plugins.discovery import SOLVERS
from benchopt_massca.plugins.parameters import Seconds, Whole, converted
from benchopt_massca.plugins.selection import Choice, select_one
from benchopt_massca.plugins.solver import Answer, Budget, Progress, Solver
from benchopt_massca.solving.result import Result, Status
from benchopt_massca.text import brief, describe_exception

_warm: set[tuple[type[Solver], str]] = set()


def solve(
    problem: Problem,
    solver: str | Solver | type[Solver] = "exact",
    time_limit: float | None = None,
    *,
    seed: int = 0,
    **parameters: Any,
) -> Result:
    """Solve in this process and check the answer.

    The solver is a spec, a class or an instance. Bad arguments raise `InputError`; whatever goes wrong
    inside the solver comes back as the result's status. Nothing here can stop a solver that ignores its limit.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"problem must be a Problem, got {type(problem).__name__}")
    if time_limit is not None:
        time_limit = None if time_limit == math.inf else converted("time_limit", time_limit, Seconds)
    seed = seed if type(seed) is int and seed >= 0 else converted("seed", seed, Whole)
    choice = select_one(SOLVERS, solver, **parameters)
    return warm_up(choice) or timed_solve(problem, choice, time_limit, seed)


def warm_up(choice: Choice[Solver]) -> Result | None:
    """Let the solver import and compile, once. Returns a result only if that failed."""
    identity = type(choice.plugin), choice.label
    if identity not in _warm:
        try:
            choice.plugin.warm_up()
        except (Exception, SystemExit) as error:
            status, message = _failure(error)
            return Result(choice.label, status, 0.0, message=f"in warm_up: {message}")
        _warm.add(identity)
    return None


def timed_solve(
    problem: Problem,
    choice: Choice[Solver],
    time_limit: float | None,
    seed: int,
    listener: Callable[[Progress], None] | None = None,
) -> Result:
    progress: list[Progress] = []

    def record(point: Progress) -> None:
        progress.append(point)
        if listener is not None:
            listener(point)

    budget = Budget(problem, time_limit, seed, record)
    try:
        try:
            answer = choice.plugin.solve(problem, budget)
        finally:
            seconds = budget.elapsed
        result = judge(problem, choice.label, answer, seconds)
    except (Exception, SystemExit) as error:
        status, message = _failure(error)
        result = Result(choice.label, status, seconds, message=message)
    return replace(result, progress=tuple(progress)) if progress else result


def judge(problem: Problem, label: str, answer: object, seconds: float) -> Result:
    """Raises `InvalidAllocation` for anything but a feasible allocation with a believable bound."""
    if not isinstance(answer, Answer):
        answer = Answer(answer)  # type: ignore[arg-type]
    if not isinstance(answer.allocation, Allocation):
        raise InvalidAllocation(
            f"solve returned {type(answer.allocation).__name__}, not an Allocation; return Allocation(owner) "
            "or Allocation.from_carriers(problem, uses)"
        )
    allocation = Allocation(answer.allocation.owner)  # a copy that the solver cannot reach
    value, claim = check(problem, allocation), answer.bound
    bound = None
    if claim is not None and not (isinstance(claim, numbers.Real) and claim >= value * (1 - PROOF_TOLERANCE)):
        raise InvalidAllocation(f"the claimed bound {brief(claim)} is not at least its own value {value!r}")
    if claim is not None and math.isfinite(claim):
        bound = max(float(claim), value)
    proven = bound is not None and bound <= value * (1 + PROOF_TOLERANCE)
    status: Status = "optimal" if proven else "feasible"
    details = dict(answer.details)
    return Result(label, status, seconds, allocation, value, bound, str(answer.message), details=details)


def _failure(error: BaseException) -> tuple[Status, str]:
    if isinstance(error, Skip):
        return "skipped", str(error) or "the solver gave no reason"
    if isinstance(error, InvalidAllocation):
        return "invalid", str(error)
    if isinstance(error, TimeoutError):
        return "timeout", str(error) or "out of time"
    message = describe_exception(error)
    if "read-only" in message or "FrozenInstanceError" in message or "WRITEABLE" in message:
        message += "; the problem is read-only, so work on a copy of its arrays"
    return "error", message
