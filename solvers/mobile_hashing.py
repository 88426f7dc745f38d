import numpy as np

from benchopt_massca import Allocation, Budget, Problem, Solver


class MobileHashing(Solver):
    """Carriers first, by a hash of the user, after Wang et al. (2010). Then each block to its best user.

    The hash is drawn once an episode. It also picks the system's carriers, and passes over those that offer nothing.
    """

    name = "mobile-hashing"
    _is_punctual = True
    _key: int | None = None

    def solve(self, problem: Problem, budget: Budget) -> Allocation:
        if self._key is None:
            self._key = int(budget.rng.integers(2**63))
        hashes = 1 - np.random.default_rng(self._key).random((1 + problem.users, problem.carriers))
        offered = problem.utility.max(axis=2) > 0
        offered[:, np.argsort(-hashes[0] * offered.any(axis=0))[problem.system_cap :]] = False
        ranks = np.argsort(np.argsort(-hashes[1:] * offered))
        return Allocation.from_carriers(problem, offered & (ranks < problem.user_caps[:, None]))
