"""Instances built backwards from a certificate, so that the optimum is known at any size.

Draw block prices u and user prices λ, and seat users on carriers. A seated user beats u on its own blocks by
a little more than λ in all. Every other pair beats u by just under λ, and every carrier left off is worth just
less than those in use. The Lagrangian bound of (u, λ) then equals the planted allocation's value.
"""

import numpy as np

from benchopt_massca import Generator, Problem
from benchopt_massca.plugins.parameters import Count


class Planted(Generator):
    """A known optimum among decoys: the planted users are specialists, and the decoys look better alone."""

    name = "planted"
    users: Count = 30
    carriers: Count = 50
    blocks: Count = 100
    user_cap: Count = 2
    system_cap: Count = 20

    def generate(self, seed: int) -> Problem:
        return self._build(seed)[0]

    def optimum(self, seed: int) -> float:
        return self._build(seed)[1]

    def _build(self, seed: int) -> tuple[Problem, float]:
        rng = np.random.default_rng(seed)
        # No allocation can use more carriers than this, so it serves as the system cap in the bound.
        in_use = min(self.system_cap, self.carriers, self.users * self.user_cap)
        cap = min(self.user_cap, in_use)
        seats = np.arange(min(self.users * cap, in_use * self.blocks))
        seated = rng.permutation(self.users)[seats // cap]
        # A user with a seat to spare must be free of charge.
        user_prices = rng.uniform(0.1, 0.3, self.users) * (np.bincount(seated, minlength=self.users) == cap)
        crowd = -(-len(seats) // in_use)
        utility = np.empty((self.users, self.carriers, self.blocks))
        optimum = 0.0
        for rank, carrier in enumerate(rng.permutation(self.carriers)):
            block_prices = rng.dirichlet(np.full(self.blocks, 10.0)) * (1 if rank < in_use else rng.uniform(0.97, 1))
            spikes = rng.random((self.users, self.blocks))
            spikes *= spikes >= spikes.max(axis=1, keepdims=True) * (1 - 1 / crowd)
            spikes *= (rng.uniform(0.9, 1, self.users) * user_prices / spikes.sum(axis=1))[:, None]
            utility[:, carrier] = block_prices * np.where(spikes > 0, 1, rng.uniform(0.6, 1, spikes.shape)) + spikes
            members = seated[seats % in_use == rank]
            turn = rng.permutation(self.blocks) % max(len(members), 1)
            for place, user in enumerate(members):
                own, surplus = turn == place, user_prices[user] + rng.uniform(0.001, 0.01)
                elsewhere = block_prices * rng.uniform(0, 0.6, self.blocks)
                utility[user, carrier] = np.where(own, block_prices + surplus / own.sum(), elsewhere)
                optimum += block_prices[own].sum() + surplus
        return Problem(utility, user_caps=self.user_cap, system_cap=self.system_cap), float(optimum)
