"""The value that gaps are measured from."""

from collections.abc import Callable
from dataclasses import replace

from benchopt_massca.model.allocation import Allocation
from benchopt_massca.model.problem import Problem
from benchopt_massca.numerics.bound import upper_bound
from benchopt_massca.planning.tasks import Record, Task
from benchopt_massca.plugins.solver import Answer, Budget, Solver, warm_up_by_solving


class BoundOnly(Solver):
    """The certified bound, with nothing allocated."""

    name = "bound"

    def warm_up(self) -> None:
        warm_up_by_solving(self)

    def solve(self, problem: Problem, budget: Budget) -> Answer:
        idle = Allocation([[-1] * problem.blocks] * problem.carriers)
        return Answer(idle, upper_bound(problem, time_limit=min(budget.time_left, 1e9)).value)


def with_fallback(task: Task, attempt: Callable[[Task], Record]) -> Record:
    """Do the task. A reference that is left without a proof gets the better of its own and the certified bound."""
    record = attempt(task)
    if (
        task.fallback is None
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
