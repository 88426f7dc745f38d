"""Branch and price over (carrier, set of users) columns. docs/exact.md explains the method.

Every bound here is the Lagrangian bound of some user prices, computed in double precision from each
carrier's exact best response. The LP and the heuristics only suggest prices and allocations.
"""

import hashlib
import heapq
import itertools
import math
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from benchopt_massca import Allocation, Budget, Problem
from benchopt_massca.arrays import Array, Bools, Floats, Ints
from benchopt_massca.numerics.carrier_table import carrier_table
from benchopt_massca.numerics.highs import highs_model
from benchopt_massca.numerics.rounding import allocate
from benchopt_massca.numerics.search import Search

from .master import LP_OPTIONS, Master, Mix
from .pricing import FREE, IN, OUT, Offers, Pricer

CLOSED = 1e-9  # the relative gap at which a node is closed: far inside the 1e-6 that `optimal` promises
FRACTIONAL = 1e-6
NODES_PER_POLISH = 16
FIRST_WORK = 300_000  # operations per carrier and pricing round, raised when that is not enough
WORK_PER_SECOND = 1e9  # cautious, so that pricing ends within the time limit
BOX = 0.02  # the half-width of the prices' box, relative to the prices


@dataclass
class Node:
    """A part of the search space: FREE, IN or OUT for each [carrier, user] pair and each carrier."""

    pairs: Array
    carriers: Array
    prices: Floats
    bound: float

    def split(self, carrier: int, user: int | None, twins: Bools) -> list["Node"]:
        """Either the carrier has the user (or, without one, is on), or none that is interchangeable with it does."""
        alike = twins & (self.carriers == self.carriers[carrier]) & (self.pairs == self.pairs[carrier]).all(axis=1)
        without, with_it = (replace(self, pairs=self.pairs.copy(), carriers=self.carriers.copy()) for _ in range(2))
        with_it.carriers[carrier] = IN
        if user is None:
            without.carriers[alike] = OUT
        else:
            without.pairs[alike, user], with_it.pairs[carrier, user] = OUT, IN
        return [without, with_it]


class Tree:
    """Values are in `unit`s, a power of two that puts the optimum near 10,000, which suits the LP."""

    def __init__(self, problem: Problem, budget: Budget, search: Search) -> None:
        self.problem, self.budget, self.search = problem, budget, search
        self.unit = 2.0 ** (math.frexp(search.value * search.unit)[1] - 14)
        self.pricer = Pricer(carrier_table(problem, np.float64, self.unit))
        self.master: Master | None = None
        self.resources = ExitStack()
        self.work = FIRST_WORK
        self.nodes = self.lps = 0
        self.record = -math.inf
        self.discarded = 0.0  # the largest bound of anything left unexplored
        self.step = 1 / self.unit if _whole_numbers(problem) else 0.0
        self.offer(search.start)
        self.offer(search.uses)

    def offer(self, uses: Bools) -> None:
        """Keep a feasible `uses[user, carrier]` if it is the best so far."""
        value = float(self.pricer.values(uses.T).sum())
        if value > self.record:
            self.record, self.uses = value, uses
            self.allocation: Allocation = allocate(self.problem, uses)
            self.budget.report(self.allocation)

    def polish(self) -> None:
        """On a hard instance, spend a little on the incumbent and on the bound to fall back on."""
        self.search.reprice(100)
        self.search.try_kicks(self.budget.rng, 20)
        self.offer(self.search.uses)

    def hopeless(self, bound: float) -> bool:
        """Whether a part with this bound can be dropped. What that may cost is kept in `discarded`."""
        if self.step and bound * (1 + CLOSED) < self.record + self.step:
            return True
        if bound <= self.record * (1 + CLOSED):
            self.discarded = max(self.discarded, bound)
            return True
        return False

    def explore(self) -> float:
        """Search, best bound first, until done or out of time. Returns a bound on the optimum."""
        users, carriers, _ = self.problem.shape
        prices = self.search.prices.of_users * (self.search.unit / self.unit)
        root = Node(np.zeros((carriers, users), np.int8), np.zeros(carriers, np.int8), prices, math.inf)
        newest_first = itertools.count(0, -1)
        queue = [(-root.bound, 0, root)] if self.record > 0 else []
        with self.resources:
            while queue and not self.budget.expired:
                node = heapq.heappop(queue)[2]
                if not self.hopeless(node.bound):
                    for child in self.expand(node):
                        heapq.heappush(queue, (-float(f"{child.bound:.9g}"), next(newest_first), child))
        return max(self.record, self.discarded, *(node.bound for _, _, node in queue))

    def expand(self, node: Node) -> list[Node]:
        """Bound the node, and return what is left of it."""
        self.nodes += 1
        if self.nodes % NODES_PER_POLISH == 0:
            self.polish()
        spare = self.problem.user_caps - (node.pairs == IN).sum(axis=0)
        if spare.min() < 0 or (node.carriers == IN).sum() > self.problem.system_cap:
            return []
        node.pairs[(node.pairs == FREE) & (spare == 0)] = OUT
        mix = self.generate_columns(node)
        if self.hopeless(node.bound):
            return []
        if self.budget.expired:
            return [node]
        if mix is not None and self.master is not None:
            share, activity = self.master.shares(mix)
            self.master.prune(mix)
            if children := self.branch(node, share, activity):
                return children
        # Nothing to branch on, yet not closed: numerical trouble. The final bound owns up to it.
        self.discarded = max(self.discarded, node.bound)
        return []

    def branch(self, node: Node, share: Floats, activity: Floats) -> list[Node]:
        doubt = np.minimum(share, 1 - share)
        carrier_doubt = np.minimum(activity, 1 - activity) * (node.carriers == FREE)
        if doubt.max() < FRACTIONAL:
            self.offer(share.T > 0.5)
        else:
            self.search.try_rounding(share, FRACTIONAL)
            self.offer(self.search.uses)
        if self.hopeless(node.bound):
            return [node]
        if carrier_doubt.max() > 0.1:
            return node.split(carrier := int(carrier_doubt.argmax()), None, self.twins == self.twins[carrier])
        if doubt.max() < FRACTIONAL:
            return []
        stake = (doubt >= FRACTIONAL) * doubt * (node.prices + node.prices.mean() * 0.1 + 1e-9)
        carrier, user = divmod(int(stake.argmax()), stake.shape[1])
        return node.split(carrier, user, self.twins == self.twins[carrier])

    @cached_property
    def twins(self) -> Ints:
        """For each carrier, the first with exactly the same values."""
        first: dict[bytes, int] = {}
        digests = (hashlib.sha256(values.tobytes()).digest() for values in self.problem.values.transpose(1, 0, 2))
        return np.array([first.setdefault(digest, carrier) for carrier, digest in enumerate(digests)])

    def generate_columns(self, node: Node) -> Mix | None:
        """Lower the node's bound until it is hopeless or the master LP is solved, whose mix is returned.

        Prices move within a box around the best so far, which keeps them from swinging wildly.
        """
        offers, best = self.respond(node, node.prices)
        if self.hopeless(node.bound):
            return None
        if self.master is None:
            self.master = Master(self.problem, self.resources.enter_context(highs_model(**LP_OPTIONS)))
        master, everywhere = self.master, np.arange(self.problem.carriers)
        forced = node.pairs == IN
        master.add(np.flatnonzero(node.carriers == IN), forced, self.pricer.values(forced))  # a feasible mix
        master.add(np.flatnonzero(self.uses.any(axis=0)), self.uses.T, self.pricer.values(self.uses.T))
        master.add(everywhere[node.carriers != OUT], offers.members, offers.value)
        master.restrict(node.pairs, node.carriers)
        radius = BOX * (node.prices + 0.2 * self.record / self.problem.user_caps.sum())
        while not self.budget.expired:
            self.lps += 1
            mix = master.solve(node.prices, radius, self.budget.time_left)
            if mix is None:
                return None
            offers, bound = self.respond(node, mix.prices)
            if self.hopeless(node.bound):
                return None
            profit = offers.value - offers.members @ mix.prices
            paying = (profit > mix.thresholds + 1e-7) & (node.carriers != OUT)
            added = master.add(np.flatnonzero(paying), offers.members, offers.value)
            if bound < best:
                best, node.prices = bound, mix.prices
                radius[mix.at_wall] *= 1.5
            if added:
                continue
            if not offers.finished.all():
                self.work *= 4
                self.polish()
            elif mix.at_wall.any():
                node.prices = mix.prices
                radius[mix.at_wall] *= 2
            else:
                return mix
        return None

    def respond(self, node: Node, prices: Floats) -> tuple[Offers, float]:
        """Let each carrier choose its users at these prices. Tightens the node's bound and returns theirs."""
        usable = np.flatnonzero(node.carriers != OUT)
        affordable = self.budget.time_left * WORK_PER_SECOND / max(len(usable), 1)
        offers = self.pricer.offers(prices, node.pairs, usable, int(min(self.work, affordable, 2**60)))
        is_in = node.carriers == IN
        room = self.problem.system_cap - int(is_in.sum())
        best_free = np.sort(offers.limit[node.carriers == FREE])[::-1][:room]
        bound = float(prices @ self.problem.user_caps + offers.limit[is_in].sum() + best_free.sum())
        node.bound = min(node.bound, bound)
        return offers, bound


def _whole_numbers(problem: Problem) -> bool:
    """Whether every allocation's value is a whole number, so that a better one is better by at least 1."""
    return problem.peak >= 1 and all((row == np.rint(row)).all() for row in problem.values)
