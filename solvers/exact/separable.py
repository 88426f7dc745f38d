"""Instances in which no two users want the same block, such as p-median's.

A carrier's profit is then a plain sum, so subgradient steps are cheap, and only carriers need branching on.
"""

import numpy as np

from benchopt_massca import Problem
from benchopt_massca.arrays import Array, Bools, Floats, Ints
from benchopt_massca.numerics.jit import kernel

from .ledger import Ledger
from .pricing import FREE, IN, OUT
from .tree import WHOLE_CARRIER, Node, explore, lagrangian

MIN_PAIRS = 400  # below that, column generation is as quick, and closes ties exactly
ROOT_STEPS, NODE_STEPS = 1500, 150
PATIENCE, SLOWING, OVERSHOOT = 15, 0.7, 1e-5  # patience is the steps over this


def is_separable(problem: Problem) -> bool:
    if problem.least > 0 or problem.users * problem.carriers < MIN_PAIRS:
        return False
    is_wanted = np.zeros(problem.shape[1:], dtype=bool)
    for values in problem.values:
        if (is_wanted & (wants := values > 0)).any():
            return False
        is_wanted |= wants
    return True


class SeparableTree:
    def __init__(self, ledger: Ledger) -> None:
        self.ledger, self.caps, self.system_cap = ledger, ledger.problem.user_caps, ledger.problem.system_cap
        self.worth = np.ascontiguousarray(ledger.problem.values.sum(axis=2).T / ledger.unit)
        self.twins = ledger.twins

    def search(self) -> None:
        if self.ledger.is_proven:
            return
        is_on = self._improved(np.asarray(self.ledger.uses.any(axis=0)))
        root = Node.root(self.ledger.problem, self.twins, self._margins(is_on)[1])
        self._tighten(root, root.prices)
        self.ledger.settle(root.branch, explore(self.ledger, root, self.expand))

    def expand(self, node: Node) -> list[Node]:
        ledger, is_in, usable = self.ledger, node.carriers == IN, node.carriers != OUT
        if is_in.sum() == self.system_cap or usable.sum() <= self.system_cap:  # nothing is left to choose
            is_on = is_in if is_in.sum() == self.system_cap else usable
            top, last, _ = self._margins(is_on)
            ledger.offer(top.T)
            self._tighten(node, last)
            return []
        steps = NODE_STEPS if ledger.nodes else ROOT_STEPS
        prices, activity = node.prices.copy(), np.zeros(len(self.worth))
        scratch = np.zeros((2, len(prices))), np.zeros(len(activity)), np.flatnonzero(usable)
        _descend(self.worth, self.caps, self.system_cap, node.carriers, ledger.bar, steps, prices, activity, *scratch)
        node.prices = prices
        self._tighten(node, prices)
        ledger.spend(steps * self.worth.size / 4)
        if node.branch.bound > ledger.bar:
            is_on = np.zeros(len(activity), dtype=bool)
            is_on[np.argsort(-activity, kind="stable")[: self.system_cap]] = True
            self._improved(is_on, rounds=len(activity) if ledger.nodes % 8 == 0 else 0)
        if node.branch.bound <= ledger.bar:
            return []
        doubt = np.where(node.carriers == FREE, np.minimum(activity, 1.2 - activity), -1)
        children = node.split(int(doubt.argmax()), WHOLE_CARRIER, self.twins)
        for child in children:
            child.pairs = node.pairs  # all free, and large
        return children

    def _tighten(self, node: Node, prices: Floats) -> None:
        limits = np.maximum(self.worth - prices, 0).sum(axis=1)
        bound = prices @ self.caps + lagrangian(limits, node.carriers, node.counts, self.system_cap)[0]
        if bound < node.branch.bound:
            node.branch.prices, node.branch.limits, node.branch.bound = prices, limits, float(bound)

    def _margins(self, is_on: Bools) -> tuple[Bools, Floats, Floats]:
        """Each user's best carriers among these as [carrier, user], the worth of its last, and of the next best."""
        on, users = np.flatnonzero(is_on), np.arange(len(self.caps))
        order = np.argsort(-self.worth[on], axis=0, kind="stable")
        ranked = np.vstack([self.worth.max(axis=0), self.worth[on[order], users], np.zeros((2, len(users)))])
        top = np.zeros(self.worth.shape, dtype=bool)
        top[on[order], users] = np.arange(len(on))[:, None] < self.caps
        place = np.minimum(self.caps, len(on) + 1)
        return top, ranked[place, users], ranked[place + 1, users]

    def _improved(self, is_on: Bools, rounds: int = 10**9) -> Bools:
        """Exchange one carrier for another while that pays, and offer the result."""
        top, last, following = self._margins(is_on)
        while rounds and not self.ledger.budget.expired:
            on, added = np.flatnonzero(is_on), np.maximum(self.worth - last, 0)
            gain = added.sum(axis=1)[:, None] + (np.maximum(self.worth, following) - added) @ top[on].T
            gain = np.where(is_on[:, None], -np.inf, gain - (self.worth[on] * top[on]).sum(axis=1))
            if gain.max() <= 1e-9 * self.ledger.record:
                break
            opened, closed = divmod(int(gain.argmax()), len(on))
            is_on[opened], is_on[on[closed]], rounds = True, False, rounds - 1
            top, last, following = self._margins(is_on)
        if (self.worth * top).sum() > self.ledger.record * (1 + 1e-12):
            self.ledger.offer(top.T)
        return is_on


@kernel
def _descend(
    worth: Floats,
    caps: Ints,
    system_cap: int,
    rules: Array,
    target: float,
    steps: int,
    best: Floats,
    activity: Floats,
    rows: Floats,
    profit: Floats,
    order: Ints,
) -> None:
    """Improve the prices in `best`, and tell in `activity` how often each carrier has lately been among the best."""
    trial, slope, users = rows[0], rows[1], len(caps)
    lowest, pace, failures = np.inf, 1.0, 0
    for k in range(users):
        trial[k] = best[k]
    for step in range(steps):
        for place in range(len(order)):  # insertion sort: the order barely changes between steps
            m, total = order[place], 0.0
            for k in range(users):
                total += max(worth[m, k] - trial[k], 0.0)
            profit[m] = total
            while place > 0 and (rules[order[place - 1]], profit[order[place - 1]]) < (rules[m], total):
                order[place] = order[place - 1]
                place -= 1
            order[place] = m
        bound, norm = 0.0, 0.0
        for k in range(users):
            bound, slope[k] = bound + trial[k] * caps[k], caps[k]
        for place in range(len(order)):
            m = order[place]
            activity[m] += max(0.03, 1 / (step + 1)) * ((place < system_cap) - activity[m])
            if place < system_cap:
                bound += profit[m]
                for k in range(users):
                    slope[k] -= worth[m, k] > trial[k]
        failures = 0 if bound < lowest else failures + 1
        if bound < lowest:
            lowest = bound
            for k in range(users):
                best[k] = trial[k]
        elif failures > steps // PATIENCE:
            pace, failures = SLOWING * pace, 0
        if lowest <= target:
            return
        for k in range(users):
            slope[k] = slope[k] if slope[k] < 0 or trial[k] > 0 else 0.0
            norm += slope[k] ** 2
        length = pace * (bound - target * (1 - OVERSHOOT)) / max(norm, 1.0)
        for k in range(users):
            trial[k] = max(trial[k] - length * slope[k], 0.0)
