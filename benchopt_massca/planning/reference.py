"""The value that gaps are measured from."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from benchopt_massca.errors import MasscaError, naming
from benchopt_massca.model.allocation import Allocation
from benchopt_massca.model.problem import Problem
from benchopt_massca.numerics.bound import upper_bound
from benchopt_massca.planning.tasks import Record, Task
from benchopt_massca.plugins.discovery import SOLVERS
from benchopt_massca.plugins.program import keeping_programs
from benchopt_massca.plugins.selection import Choice, select_one
from benchopt_massca.plugins.solver import Answer, Budget, Solver, warm_up_by_solving
from benchopt_massca.solving.episode import Channels
from benchopt_massca.solving.episode_bound import bound_episode, slot_seconds
from benchopt_massca.solving.lifetime import warmed
from benchopt_massca.solving.result import Result
from benchopt_massca.solving.timed_solve import Recorder, call_solver

Run = TypeVar("Run", Record, Result)


class BoundOnly(Solver):
    """The certified bound, with nothing allocated."""

    name = "bound"
    _is_punctual = True

    def warm_up(self) -> None:
        warm_up_by_solving(self)

    def solve(self, problem: Problem, budget: Budget) -> Answer:
        return Answer(_idle(problem), upper_bound(problem, time_limit=min(budget.time_left, 1e9)).value)


def reference_solver(reference: Any) -> Choice[Solver] | None:
    """None for "none", and for "known", which asks the generator."""
    if reference in ("none", "known"):
        return None
    with naming("reference"):
        return Choice(BoundOnly(), BoundOnly.name) if reference == BoundOnly.name else select_one(SOLVERS, reference)


def tightened(reference: Run, certify: Callable[[], float | None]) -> Run:
    """A reference that is left without a proof gets the better of its own and the certified bound."""
    if reference.status == "optimal":
        return reference
    return replace(reference, bound=min((x for x in (reference.bound, certify()) if x is not None), default=None))


def with_fallback(task: Task, record: Record, attempt: Callable[[Task], Record]) -> Record:
    """`tightened`, where the certified bound comes from a worker, which must have made the same instance."""
    fallback, facts = task.fallback, record.facts
    if fallback is None or fallback == task.method or task.instance.schedule or record.transient or not facts:
        return record

    def certify() -> float | None:
        certified = attempt(replace(task, method=fallback))
        return certified.bound if certified.facts and certified.facts.fingerprint.matches(facts.fingerprint) else None

    return tightened(record, certify)


def episode_reference(
    channels: Channels, choice: Choice[Solver], time_limit: float, budget_for: Callable[[Problem, float], Recorder]
) -> tuple[float, float]:
    """A good scheduler's value, and the bound. The choice bounds single slots; where it does not, prices do."""
    seconds = slot_seconds(time_limit, channels.slots)
    quick = select_one(SOLVERS, "local-search", effort=1)
    with warmed(quick) as scheduler, warmed(choice) as prover, keeping_programs():

        def answer(label: str, solver: Solver, problem: Problem) -> Result:
            if (result := call_solver(label, solver, budget_for(problem, seconds))).status in ("error", "invalid"):
                raise MasscaError(f"{label} failed in the reference: {result.message}")
            return result

        def decide(problem: Problem) -> Allocation:
            return answer(quick.label, scheduler, problem).allocation or _idle(problem)

        def bound_slot(problem: Problem) -> float:
            bound = answer(choice.label, prover, problem).bound
            return upper_bound(problem, time_limit=seconds).value if bound is None else bound

        return bound_episode(channels, decide, bound_slot)


def _idle(problem: Problem) -> Allocation:
    return Allocation(np.full(problem.shape[1:], -1))
