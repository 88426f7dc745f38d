"""Best-first search over parts of the search space, keeping the tree as the proof."""

import heapq
import itertools
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Protocol, TypeVar

import numpy as np

from benchopt_massca.arrays import Array, Bools, Floats, Ints
from benchopt_massca.model.problem import Problem

from .pricing import FREE, IN, OUT

if TYPE_CHECKING:
    from .ledger import Ledger

FRACTIONAL = 1e-6
WHOLE_CARRIER, EXACT_SET = -1, -2


@dataclass
class Branch:
    """What the proof keeps of a node: prices, the bound that they give, and how the node was split, if it was."""

    prices: Floats
    limits: Floats
    bound: float
    split: tuple[int, int, Bools | None] | None = None
    """The carrier; a user, WHOLE_CARRIER or EXACT_SET; and that set."""
    children: list["Branch"] = field(default_factory=list)
    """Without, then with."""

    def child(self) -> "Branch":
        self.children.append(Branch(self.prices, self.limits, self.bound))
        return self.children[-1]


class Part(Protocol):
    branch: Branch


P = TypeVar("P", bound=Part)


def explore(ledger: "Ledger", root: P, expand: Callable[[P], list[P]], floor: float = 0) -> float:
    """Until done or out of time. Returns a bound on all that is worth more than the floor and the ledger's bar."""
    newest_first = itertools.count(0, -1)
    queue, left_open = [(0.0, 0, root)], 0.0
    while queue and not ledger.is_over:
        node = heapq.heappop(queue)[2]
        if node.branch.bound > max(ledger.bar, floor):
            children = expand(node)
            for child in children:
                heapq.heappush(queue, (-float(f"{child.branch.bound:.9g}"), next(newest_first), child))
            # Closed, or out of time, or in numerical trouble. The bound owns up to each.
            left_open = max(left_open, 0.0 if children else node.branch.bound)
            ledger.nodes += 1
    return min(root.branch.bound, max(floor, ledger.bar, left_open, *(node.branch.bound for *_, node in queue)))


@dataclass
class Node:
    """FREE, IN or OUT for each [carrier, user] pair and each carrier.

    A carrier stands for `counts` of those identical to it that have the same rules. Each of the others has count 0.
    """

    pairs: Array
    carriers: Array
    counts: Ints
    prices: Floats
    branch: Branch

    @classmethod
    def root(cls, problem: Problem, twins: Ints, prices: Floats) -> "Node":
        users, carriers, _ = problem.shape
        rules = np.zeros((carriers, users), np.int8), np.zeros(carriers, np.int8)
        return cls(*rules, np.bincount(twins, minlength=carriers), prices, Branch(prices, np.zeros(carriers), np.inf))

    def split(self, carrier: int, user: int, twins: Ints) -> list["Node"]:
        """Either none of the carriers that this one stands for has the user (or is on), or one of them does."""
        self.branch.split = carrier, user, None
        without, with_it = (
            replace(self, pairs=self.pairs.copy(), carriers=self.carriers.copy(), branch=self.branch.child())
            for _ in range(2)
        )
        one = carrier
        if self.counts[carrier] > 1:
            one = int(np.flatnonzero((twins == twins[carrier]) & (self.counts == 0))[0])
            with_it.counts, with_it.pairs[one] = self.counts.copy(), self.pairs[carrier]
            with_it.counts[[carrier, one]] += -1, 1
        with_it.carriers[one] = IN
        if user == WHOLE_CARRIER:
            without.carriers[carrier] = OUT
        else:
            without.pairs[carrier, user], with_it.pairs[one, user] = OUT, IN
        return [without, with_it]


def lagrangian(limits: Floats, carriers: Array, counts: Ints, system_cap: int) -> tuple[float, float]:
    """The most profit that the carriers can make together, and the least among the free ones that are counted."""
    is_in = carriers == IN
    if (room := system_cap - int(is_in.sum())) < 0:
        return -np.inf, np.inf
    free = np.sort(np.repeat(np.maximum(limits, 0), counts * (carriers == FREE)))[::-1]
    cutoff = np.inf if room == 0 else float(free[room - 1]) if room <= len(free) else 0.0
    return float(limits[is_in].sum() + free[:room].sum()), cutoff
