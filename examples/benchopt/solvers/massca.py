from typing import ClassVar

from benchopt import BaseSolver

from benchopt_massca import Allocation, Problem, solve


class Solver(BaseSolver):
    """Any solver of `massca list`, by its spec."""

    name = "massca"
    parameters: ClassVar[dict[str, list[str]]] = {"spec": ["sgpa", "lp-heuristic", "greedy", "local-search"]}
    sampling_strategy = "run_once"

    def set_objective(self, problem: Problem) -> None:
        self.problem = problem

    def warm_up(self) -> None:
        self.run(None)  # imports and compiles

    def run(self, _: object) -> None:
        result = solve(self.problem, self.spec)
        if result.allocation is None:
            raise RuntimeError(f"{self.spec}: {result.status}: {result.message}")
        self.allocation = result.allocation

    def get_result(self) -> dict[str, Allocation]:
        return {"allocation": self.allocation}
