"""Bounding a node by column generation, and splitting it on a carrier or a pair.

Every bound is the Lagrangian bound of some user prices. The LP and the tabu search only suggest prices and sets.
"""

import time
from contextlib import ExitStack

import numpy as np

from benchopt_massca.arrays import Array, Bools, Floats, Ints
from benchopt_massca.numerics.carrier_table import carrier_table
from benchopt_massca.numerics.highs import highs_model
from benchopt_massca.numerics.search import Search

from .ledger import Ledger
from .master import LP_OPTIONS, Master, Mix
from .pricing import DUAL_STEPS, FREE, IN, OUT, Pricer
from .tabu import good_sets
from .tree import FRACTIONAL, WHOLE_CARRIER, Node, lagrangian

Columns = tuple[Ints, Bools, Floats]
"""Carriers, members and values."""

BOX = 0.02  # the half-width of the prices' box, relative to the prices
PAYS = 1e-7
EASY_WORK, BRIEF_WORK, DIRECT_WORK = 75, 1000, 40_000  # passes over one carrier's values
OPERATIONS_PER_NANOSECOND, LP_NANOSECONDS = 8, 5e5
TABU_STEPS, COLUMNS_PER_ROUND = 40, 120
# On a hard carrier, limits are brought down in stages, so that a stopped run has the use of its work.
STAGES = (0.7, 0.5, 0.33, 0.17, 0.0)


class ColumnGeneration:
    def __init__(self, ledger: Ledger, search: Search, resources: ExitStack) -> None:
        self.ledger, self.search, self.problem, self._resources = ledger, search, ledger.problem, resources
        self.pricer = Pricer(carrier_table(self.problem, np.float64, ledger.unit))
        self.master: Master | None = None
        self.is_hard = False
        """Whether some carrier has had too many sets to search quickly."""
        self._stage, self._counted = 0, 0
        self._operations_per_second = 1e9
        self._pass = max(self.problem.users * (self.problem.blocks + 32), 4000)

    def new_master(self) -> Master:
        return Master(self.problem, self._resources.enter_context(highs_model(**LP_OPTIONS)))

    def affordable(self, work: float) -> int:
        """No more than ends within the time limit."""
        return int(min(work, 0.8 * self.ledger.budget.time_left * self._operations_per_second, 2**60))

    def account(self, nanoseconds: float = 0) -> None:
        spent, self._counted = self.pricer.spent - self._counted, self.pricer.spent
        self.ledger.spend(nanoseconds + spent / OPERATIONS_PER_NANOSECOND)

    def expand(self, node: Node) -> list[Node]:
        """Bound the node, and return what is left of it."""
        mix = self.converge(node)
        if mix is None or self.master is None:
            return []
        share, activity = self.master.shares(mix)
        self.master.prune(mix)
        self.round(share, node.counts)
        if node.branch.bound <= self.ledger.bar:
            return []
        choice = choose_split(share, activity, node.carriers, node.counts, node.prices, node.pairs == FREE)
        return node.split(*choice, self.ledger.twins) if choice else []

    def round(self, share: Floats, counts: Ints) -> None:
        """Offer the allocation that a mix suggests."""
        if np.where(counts[:, None] > 1, share, np.minimum(share, 1 - share)).max() < FRACTIONAL:
            uses = share.T > 0.5
            if (uses.sum(axis=1) <= self.problem.user_caps).all():
                self.ledger.offer(uses)
        else:
            self.search.try_rounding(share, FRACTIONAL)
            self.ledger.offer(self.search.uses)

    def converge(self, node: Node) -> Mix | None:
        """Lower the node's bound until it can be dropped, or the master LP is solved, whose mix is returned.

        Prices move within a box around the best so far, which keeps them from swinging wildly.
        """
        ledger, live = self.ledger, np.flatnonzero((node.carriers != OUT) & (node.counts > 0))
        floors = np.where(node.carriers == IN, -np.inf, 0)
        columns, best = self._quick_offers(node, live, node.prices, floors)
        if node.branch.bound <= ledger.bar or ledger.is_over:
            return None
        master = self.master = self.master or self.new_master()
        on, held = np.flatnonzero(node.carriers == IN), np.flatnonzero(ledger.uses.any(axis=0))
        for carriers, members in ((on, node.pairs[on] == IN), (ledger.twins[held], ledger.uses.T[held])):
            master.add(carriers, members, self.pricer.values(carriers, members))  # the first make a feasible mix
        master.add(*columns)
        master.restrict(node.pairs, node.carriers, node.counts)
        radius = BOX * (node.prices + 0.2 * ledger.record / self.problem.user_caps.sum())
        while not ledger.is_over:
            ledger.lps += 1
            if (mix := master.solve(node.prices, radius, ledger.budget.time_left)) is None:
                return None
            columns, estimate = self._quick_offers(node, live, mix.prices, mix.thresholds)
            if node.branch.bound <= ledger.bar:
                return None
            if estimate < best:
                best, node.prices = estimate, mix.prices
                radius[mix.at_wall] *= 1.5
            columns = _paying(columns, mix)
            is_worth_proving = not mix.at_wall.any() or estimate <= ledger.bar
            if self.is_hard and is_worth_proving and not master.lacks_any(*columns[:2]):
                columns = _paying(self._thorough_offers(node, live, mix), mix)
            if node.branch.bound <= ledger.bar or ledger.is_over:
                return None
            if master.lacks_any(*columns[:2]):
                master.prune(mix)
                master.add(*columns)
            elif mix.at_wall.any():
                node.prices = mix.prices
                radius[mix.at_wall] *= 2
            else:
                return mix
        return None

    def _quick_offers(self, node: Node, live: Ints, prices: Floats, floors: Floats) -> tuple[Columns, float]:
        """Good sets, and the bound that the prices would give if those were the best."""
        if not self.is_hard:
            offers = self.pricer.offers(prices, node.pairs, live, floors, self.affordable(EASY_WORK * self._pass))
            bound = self._tighten(node, prices, offers.limit)
            self.is_hard = not offers.finished.all() and bound > self.ledger.bar
            if not self.is_hard:
                self.account(LP_NANOSECONDS)
                return (live, offers.members[live], offers.value[live]), bound
        columns = self._tabu(node, live, prices, 1)
        self.account(LP_NANOSECONDS)
        profits = np.full(self.problem.carriers, -np.inf)
        np.maximum.at(profits, columns[0], columns[2] - columns[1] @ prices)
        return columns, self._bound(node, prices, profits)

    def _tabu(self, node: Node, live: Ints, prices: Floats, effort: int) -> Columns:
        wanted = max(COLUMNS_PER_ROUND // max(len(live), 1), 2)
        steps = effort * (TABU_STEPS + 8 * wanted)
        task = prices, node.pairs, live, self.pricer.last, steps, wanted, self.ledger.lps
        carriers, members = good_sets(self.pricer.singles, *task)
        self.pricer.spent += steps * len(live) * self._pass // 2
        return carriers, members, self.pricer.values(carriers, members)

    def _thorough_offers(self, node: Node, live: Ints, mix: Mix) -> Columns:
        """Search harder for a set that pays. If there is none, prove it, as far as there is time."""
        limits = self.pricer.offers(mix.prices, node.pairs, live, mix.thresholds, 0, DUAL_STEPS).limit
        slack = np.maximum(limits - mix.thresholds, 0)
        if self._stage or not self._prove(node, live, mix, limits, mix.thresholds, BRIEF_WORK):
            columns = self._tabu(node, live, mix.prices, max(self.problem.users // 6, 1))
            if self.master is None or self.master.lacks_any(*_paying(columns, mix)[:2]):
                return columns
            if self._stage or not self._prove(node, live, mix, limits, mix.thresholds, DIRECT_WORK):
                for stage in range(self._stage, len(STAGES)):
                    self._stage = stage  # later rounds start where this one got to
                    self._prove(node, live, mix, limits, mix.thresholds + STAGES[stage] * slack, np.inf)
        return live, self.pricer.last[live], self.pricer.values(live, self.pricer.last[live])

    def _prove(self, node: Node, live: Ints, mix: Mix, limits: Floats, floors: Floats, passes: float) -> bool:
        """Bring the limits down to the floors, one carrier at a time. False as soon as one takes more passes."""
        self._tighten(node, mix.prices, limits.copy())
        for m in live:
            best = self.pricer.values(m[None], self.pricer.last[m][None])[0] - self.pricer.last[m] @ mix.prices
            if limits[m] > max(floors[m], best) + PAYS and not self.ledger.is_over:
                start, spent, work = time.perf_counter(), self.pricer.spent, self.affordable(passes * self._pass)
                offers = self.pricer.offers(mix.prices, node.pairs, m[None], floors, work, DUAL_STEPS)
                if (seconds := time.perf_counter() - start) > 0.002:
                    self._operations_per_second = (self.pricer.spent - spent) / seconds
                limits[m] = min(limits[m], offers.limit[m])
                self._tighten(node, mix.prices, limits.copy())
                self.account()
                if not offers.finished[m]:
                    return False
        return True

    def _bound(self, node: Node, prices: Floats, limits: Floats) -> float:
        return (
            float(prices @ self.problem.user_caps)
            + lagrangian(limits, node.carriers, node.counts, self.problem.system_cap)[0]
        )

    def _tighten(self, node: Node, prices: Floats, limits: Floats) -> float:
        branch, bound = node.branch, self._bound(node, prices, limits)
        if bound < branch.bound:
            branch.prices, branch.limits, branch.bound = prices, limits, bound
        return bound


def _paying(columns: Columns, mix: Mix) -> Columns:
    carriers, members, values = columns
    pays = values - members @ mix.prices > mix.thresholds[carriers] + PAYS
    return carriers[pays], members[pays], values[pays]


def choose_split(
    share: Floats, activity: Floats, carriers: Array, counts: Ints, prices: Floats, is_open: Bools
) -> tuple[int, int] | None:
    """A carrier that is well in doubt, or else the pair with most at stake. None if the mix is an allocation."""
    is_kind = counts > 1  # the mix does not say which of them has whom, so each of their users is in doubt
    doubt = np.where(is_kind[:, None], np.minimum(share, 0.5), np.minimum(share, 1 - share)) * is_open
    carrier_doubt = np.minimum(activity, 1 - activity) * (carriers == FREE)
    if carrier_doubt.max() > 0.1:
        return int(carrier_doubt.argmax()), WHOLE_CARRIER
    if doubt.max() < FRACTIONAL:
        return None
    stake = (doubt >= FRACTIONAL) * doubt * (prices + prices.mean() * 0.1 + 1e-9)
    return divmod(int(stake.argmax()), len(prices))
