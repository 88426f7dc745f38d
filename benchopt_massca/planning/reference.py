"""The value that gaps are measured from."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from benchopt_massca.errors import MasscaError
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


class BoundOnly(Solver):
    """The certified bound, with nothing allocated."""

    name = "bound"

    def warm_up(self) -> None:
        warm_up_by_solving(self)

    def solve(self, problem: Problem, budget: Budget) -> Answer:
        return Answer(_idle(problem), upper_bound(problem, time_limit=min(budget.time_left, 1e9)).value)


def with_fallback(task: Task, record: Record, attempt: Callable[[Task], Record]) -> Record:
    """A reference that is left without a proof gets the better of its own and the certified bound."""
    if (
        task.fallback is None
        or task.instance.schedule
        or task.fallback == task.method
        or record.status == "optimal"
        or record.transient
        or not record.facts
    ):
        return record
    certified = attempt(replace(task, method=task.fallback))
    if not (certified.facts and certified.facts.fingerprint.matches(record.facts.fingerprint)):
        return record
    bounds = [bound for bound in (record.bound, certified.bound) if bound is not None]
    return replace(record, bound=min(bounds, default=None))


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
