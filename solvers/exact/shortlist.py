"""Branching over a list of all the sets that a better allocation could use.

At the root's prices, a set that falls short of its carrier's best by more than the gap is in no better allocation.
With a small gap few are left, and a node then needs an LP but no search for columns.
"""

from dataclasses import dataclass, replace

import numpy as np

from benchopt_massca.arrays import Array, Floats, Ints

from .column_generation import LP_NANOSECONDS, PAYS, ColumnGeneration, Columns, choose_split
from .pricing import DUAL_STEPS, IN
from .tree import EXACT_SET, FRACTIONAL, WHOLE_CARRIER, Branch, Node, explore, lagrangian

FIRST_LENGTH, GROWTH, MAX_LENGTH = 8000, 3, 220_000
FIRST_COLUMNS, COLUMNS_PER_ROUND = 300, 40  # the LP holds only those of the list that have paid at some time
SHARES = (1, 0.5, 0.25, 0.12, 0.06)  # of the gap
LISTING_WORK, LEAST_LISTING_WORK = 3, 10**9  # times what the root took, and operations
HIGHEST_PRICE = 1e5  # so that an LP whose rules break a cap still has a solution, and prices that close it


def search_shortlists(generation: ColumnGeneration, root: Node) -> None:
    """If the whole gap leaves too many sets, a part of it comes first: that lowers the bound or finds the optimum.

    Where pricing is quick, so is plain branching, which beats all but a short list for the whole gap.
    """
    shares, longest = (SHARES, MAX_LENGTH) if generation.is_hard else (SHARES[:1], min(FIRST_LENGTH, MAX_LENGTH))
    ledger, length, searched = generation.ledger, FIRST_LENGTH, 0.0
    work = max(LISTING_WORK * generation.pricer.spent, LEAST_LISTING_WORK)
    while not ledger.is_over and length <= longest:
        whole, ends = root.branch.bound - ledger.bar, generation.pricer.spent + 2.5 * work
        gaps = (gap for share in shares if (gap := share * whole) > searched and (share == 1 or gap > 1.3 * searched))
        lists = ((gap, _listed(generation, root, gap, length, work)) for gap in gaps if generation.pricer.spent < ends)
        gap, columns = next((found for found in lists if found[1] is not None), (0.0, None))
        if columns is not None:
            tree = Shortlist(generation, root, columns, root.branch.bound - gap)
            ledger.settle(tree.root.branch, explore(ledger, tree.root, tree.expand, tree.floor), screens=True)
            searched = gap
        elif not searched:
            return
        length, work = GROWTH * length, GROWTH * work


def _listed(generation: ColumnGeneration, root: Node, gap: float, length: int, work: int) -> Columns | None:
    pricer, branch = generation.pricer, root.branch
    cutoff = lagrangian(branch.limits, root.carriers, root.counts, generation.problem.system_cap)[1]
    floors = np.maximum(branch.limits, cutoff) - gap - 1e-9 * branch.bound
    carriers, members, ends = list[int](), [np.zeros((0, len(branch.prices)), dtype=bool)], pricer.spent + work
    for m in np.flatnonzero((root.counts > 0) & (branch.limits > floors)).tolist():
        room, left = length - len(carriers), generation.affordable(ends - pricer.spent)
        sets = pricer.sets_above(branch.prices, m, floors[m], room, left, DUAL_STEPS * generation.is_hard)
        generation.account()
        if sets is None:
            return None
        carriers += [m] * len(sets)
        members.append(sets)
    columns = np.array(carriers, np.int64), np.concatenate(members)
    return *columns, pricer.values(*columns)


@dataclass
class Part:
    allowed: Ints
    """The columns that may yet be taken."""
    taken: tuple[int, ...]
    """Columns of identical carriers, each of which has got one of those carriers."""
    carriers: Array
    branch: Branch


class Shortlist:
    def __init__(self, generation: ColumnGeneration, root: Node, columns: Columns, floor: float) -> None:
        self.generation, self.ledger, self.problem = generation, generation.ledger, generation.problem
        self.carrier, self.members, self.value = columns
        self.counts, self.floor = root.counts, floor
        self._shares = self.members.astype(float)
        self.master = generation.new_master()
        self._in_lp: Ints = np.zeros(0, np.int64)
        self._is_in_lp = np.zeros(len(self.value), dtype=bool)
        self._least, self._most = np.zeros(len(self.value)), np.full(len(self.value), np.inf)
        shortfall = root.branch.limits[self.carrier] - self.value + self._shares @ root.branch.prices
        self._add(np.argsort(shortfall, kind="stable")[:FIRST_COLUMNS])
        self.root = Part(np.arange(len(self.value)), (), root.carriers, replace(root.branch, children=[]))

    def expand(self, part: Part) -> list[Part]:
        branch, least = (
            part.branch,
            np.bincount(np.array(part.taken, np.int64), minlength=len(self.value)).astype(float),
        )
        # The root keeps the prices at which the list was made.
        if part is not self.root and not self._reprice(part, branch.prices):
            return []
        weights, prices = self._solve(part, least)
        if weights is None or (part is not self.root and not self._reprice(part, prices)):
            return []
        used = np.flatnonzero(weights > FRACTIONAL)
        if np.abs(weights - np.rint(weights)).max(initial=0) < FRACTIONAL:
            self._offer(np.repeat(used, np.rint(weights[used]).astype(int)))
        if branch.bound <= max(self.ledger.bar, self.floor):
            return []
        return self._split(part, weights - least, prices)

    def _add(self, columns: Ints) -> None:
        new = columns[~self._is_in_lp[columns]]
        self.master.add(self.carrier[new], self.members[new], self.value[new])
        self._in_lp, self._is_in_lp[new] = np.concatenate([self._in_lp, new]), True

    def _solve(self, part: Part, least: Floats) -> tuple[Floats | None, Floats]:
        """The LP's weight for each column of the list, or None if it gave up, and its prices."""
        carrier, shares, value = self.carrier[part.allowed], self._shares[part.allowed], self.value[part.allowed]
        # A carrier that must be on needs a column.
        self._add(np.array([part.allowed[carrier == m][0] for m in np.flatnonzero(part.carriers == IN)], np.int64))
        most, nothing = least.copy(), np.zeros(self.problem.users)
        most[part.allowed] = np.inf
        places = np.flatnonzero(((least != self._least) | (most != self._most))[self._in_lp])
        changed = self._in_lp[places]
        self.master.limit_columns(places, least[changed], most[changed])
        self.master.limit_carriers(part.carriers == IN, self.counts)
        self._least[changed], self._most[changed] = least[changed], most[changed]
        while mix := self.master.solve(nothing, nothing + HIGHEST_PRICE, self.ledger.budget.time_left):
            self.ledger.lps += 1
            self.ledger.spend(LP_NANOSECONDS * (1 + len(self._in_lp) / 300))
            excess = value - shares @ mix.prices - mix.thresholds[carrier]
            paying = np.flatnonzero((excess > PAYS) & ~self._is_in_lp[part.allowed])
            if not len(paying):
                return np.bincount(self._in_lp, mix.weights, len(least)).astype(float), mix.prices
            self._add(part.allowed[paying[np.argsort(-excess[paying], kind="stable")[:COLUMNS_PER_ROUND]]])
        return None, nothing

    def _reprice(self, part: Part, prices: Floats) -> bool:
        """Bound the part at these prices, and strike the columns that they rule out. False if it can be dropped."""
        taken, carrier = list(part.taken), self.carrier[part.allowed]
        profit = self.value[part.allowed] - self._shares[part.allowed] @ prices
        limits = np.full(self.problem.carriers, -np.inf)
        np.maximum.at(limits, carrier, profit)
        counts = self.counts - np.bincount(self.carrier[taken], minlength=len(limits))
        rest, cutoff = lagrangian(limits, part.carriers, counts, self.problem.system_cap - len(taken))
        bound = prices @ self.problem.user_caps + (self.value[taken] - self._shares[taken] @ prices).sum() + rest
        part.branch.prices, part.branch.bound = prices, min(part.branch.bound, bound)
        if part.branch.bound <= (bar := max(self.ledger.bar, self.floor)):
            return False
        replaced = np.where(part.carriers == IN, limits, np.maximum(limits, cutoff))
        part.allowed = part.allowed[(bound - replaced[carrier] + profit > bar) & (counts[carrier] > 0)]
        return True

    def _offer(self, columns: Ints) -> None:
        uses, is_free = np.zeros(self.problem.shape[:2], dtype=bool), np.ones(self.problem.carriers, dtype=bool)
        for column in columns:
            m = np.flatnonzero(is_free & (self.ledger.twins == self.carrier[column]))[0]
            uses[:, m], is_free[m] = self.members[column], False
        if (uses.sum(axis=1) <= self.problem.user_caps).all():
            self.ledger.offer(uses)

    def _split(self, part: Part, weights: Floats, prices: Floats) -> list[Part]:
        used = np.flatnonzero(weights > FRACTIONAL)
        single, kinds = used[self.counts[self.carrier[used]] == 1], used[self.counts[self.carrier[used]] > 1]
        share = np.zeros(self.problem.shape[1::-1])
        np.add.at(share, self.carrier[single], self._shares[single] * weights[single, None])
        activity = np.bincount(self.carrier[single], weights[single], len(share)).astype(float)
        choice = choose_split(share, activity, part.carriers, np.minimum(self.counts, 1), prices, share > 0)
        if choice is None and len(kinds):
            fraction = weights[kinds] % 1
            return self._split_on_set(part, int(kinds[np.minimum(fraction, 1 - fraction).argmax()]))
        if choice is None:
            return []
        m, user = choice
        part.branch.split = m, user, None
        is_here, carriers = self.carrier[part.allowed] == m, part.carriers.copy()
        has_user = is_here & (True if user == WHOLE_CARRIER else self.members[part.allowed, user])
        carriers[m] = IN
        without = replace(part, allowed=part.allowed[~has_user], branch=part.branch.child())
        return [without, Part(part.allowed[has_user | ~is_here], part.taken, carriers, part.branch.child())]

    def _split_on_set(self, part: Part, column: int) -> list[Part]:
        """Either no further carrier of its kind has just this set, or one does."""
        part.branch.split = int(self.carrier[column]), EXACT_SET, self.members[column]
        without = replace(part, allowed=part.allowed[part.allowed != column], branch=part.branch.child())
        return [without, replace(part, taken=(*part.taken, column), branch=part.branch.child())]
