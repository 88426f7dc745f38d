"""One solve without a worker: quicker to start, and all that Windows can do."""

import threading

from benchopt_massca.model.problem import Problem
from benchopt_massca.plugins.selection import Choice
from benchopt_massca.plugins.solver import Solver
from benchopt_massca.solving.deadline import GRACE_SECONDS
from benchopt_massca.solving.result import Result
from benchopt_massca.solving.timed_solve import Recorder, timed_solve


def is_punctual(choice: Choice[Solver]) -> bool:
    """A built-in solver says so if it watches the clock and starts no process: then a worker would add nothing."""
    return "_is_punctual" in vars(type(choice.plugin))  # a subclass does not inherit that


class _Started(Recorder):
    is_running = False

    def _call(self, solver: Solver) -> object:
        self._restart_clock()
        self.is_running = True
        return super()._call(solver)


def solve_on_thread(problem: Problem, choice: Choice[Solver], time_limit: float, seed: int) -> Result:
    """A solver that overruns cannot be killed, so it is left behind, to end with the process."""
    budget, results = _Started(problem, time_limit, seed), list[Result]()
    thread = threading.Thread(target=lambda: results.append(timed_solve(choice, budget)), daemon=True)
    thread.start()
    while thread.is_alive() and not (budget.is_running and budget.elapsed > time_limit + GRACE_SECONDS):
        thread.join(0.1)
    if results:
        return results[0]
    message = f"given up after the limit of {time_limit:g} s and {GRACE_SECONDS:g} s of grace"
    return budget._with_reports(Result(choice.label, "timeout", budget.elapsed, message=message))
