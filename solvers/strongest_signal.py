import numpy as np

from benchopt_massca import Allocation, Budget, Problem, Solver
from benchopt_massca.arrays import Bools, Floats, Ints
from benchopt_massca.numerics.rounding import TIE


class StrongestSignal(Solver):
    """Carriers first, by signal strength, after the common rule of highest RSRP. Then each block to its best user.

    Strength is the mean utility of a carrier's available blocks. The system keeps the carriers that most users ask
    for, and each user takes its strongest among those.
    """

    name = "strongest-signal"
    _is_punctual = True

    def solve(self, problem: Problem, budget: Budget) -> Allocation:
        strength = problem.utility.sum(axis=2) / np.maximum(np.count_nonzero(problem.utility, axis=2), 1)
        requests = _strongest(problem, strength).sum(axis=0)
        strength[:, np.lexsort((_levels(strength.sum(axis=0)), -requests))[problem.system_cap :]] = 0
        return Allocation.from_carriers(problem, _strongest(problem, strength))


def _strongest(problem: Problem, strength: Floats) -> Bools:
    ranks = np.argsort(np.argsort(_levels(strength), kind="stable"))
    return (strength > 0) & (ranks < problem.user_caps[:, None])


def _levels(scores: Floats) -> Ints:
    """0 for the highest in each row, 1 for the next, and so on. Scores that differ only by rounding share a level."""
    order = np.argsort(-scores)
    falling, levels = np.take_along_axis(scores, order, -1), np.zeros(scores.shape, np.int64)
    np.put_along_axis(levels, order[..., 1:], np.cumsum(falling[..., :-1] / TIE > falling[..., 1:], axis=-1), -1)
    return levels
