from typing import Annotated, Literal

import numpy as np

from benchopt_massca import Generator, Problem, Range
from benchopt_massca.arrays import Floats
from benchopt_massca.plugins.parameters import Count


class Adversarial(Generator):
    """Traps for greedy, for SGPA, or for exact search. Half of the carriers may be used, one per user."""

    name = "adversarial"
    against: Literal["greedy", "sgpa", "exact"] = "greedy"
    system_cap: Count = 5
    team: Annotated[int, Range(2)] = 4
    blocks_per_user: Count = 5

    def shape(self) -> tuple[int, int, int]:
        return self.system_cap * (self.team + 1), 2 * self.system_cap, self.team * self.blocks_per_user

    def generate(self, seed: int) -> Problem:
        rng = np.random.default_rng(seed)
        utility = np.zeros(self.shape())
        {"greedy": self._soloists, "sgpa": self._herd, "exact": self._twins}[self.against](utility, rng)
        shuffled = utility[rng.permutation(len(utility))][:, rng.permutation(utility.shape[1])]
        return Problem(shuffled, user_caps=1, system_cap=self.system_cap)

    def _soloists(self, utility: Floats, rng: np.random.Generator) -> None:
        """A soloist is worth a little more than any one specialist, but a team of those is worth `team` times it."""
        own_blocks = np.repeat(np.eye(self.team), self.blocks_per_user, axis=1)
        for group, users in enumerate(np.arange(len(utility)).reshape(self.system_cap, -1)):
            utility[users[0], 2 * group] = 1.05 / self.team
            utility[users[1:], 2 * group + 1] = own_blocks
        utility *= rng.uniform(0.99, 1.01, utility.shape)

    def _herd(self, utility: Floats, rng: np.random.Generator) -> None:
        """All users rank the carriers alike, so their β stay equal and the rounding sends them all to one."""
        users, carriers, _ = utility.shape
        utility[...] = np.outer(rng.uniform(0.5, 1, users), rng.uniform(0.9, 1, carriers))[:, :, None]

    def _twins(self, utility: Floats, rng: np.random.Generator) -> None:
        """Identical carriers: the users must be split into teams, and very many splits are nearly the best."""
        utility[...] = rng.exponential(size=(len(utility), 1, utility.shape[2]))
