"""The master LP of column generation: mix known (carrier, set of users) columns within the caps.

It only proposes prices and fractional solutions. No bound is ever taken from it, so its tolerances can
cost time but never a false proof.
"""

from typing import Any, NamedTuple

import numpy as np

from benchopt_massca.arrays import Array, Bools, Floats, Ints
from benchopt_massca.model.problem import Problem

from .pricing import IN, OUT

POOL_COLUMNS_PER_ROW = 6
LP_OPTIONS = {"presolve": "off", "simplex_scale_strategy": 0, "simplex_dual_edge_weight_strategy": 1}


class Mix(NamedTuple):
    value: float
    prices: Floats
    thresholds: Floats  # the profit that a new column must beat, per carrier
    weights: Floats  # per column
    at_wall: Bools  # per user: the price is held at the edge of its box, so the mix may break the cap


class Master:
    """Rows: users, carriers, the system cap. The first 2K columns confine the user prices to a box."""

    def __init__(self, problem: Problem, highs: Any) -> None:
        users, carriers, _ = problem.shape
        self._users = users
        self._highs = highs
        upper = np.concatenate([problem.user_caps, np.ones(carriers), [problem.system_cap]])
        self._rows = len(upper)
        nothing = np.zeros(0, np.int32)
        self._highs.addRows(self._rows, np.full(self._rows, -np.inf), upper, 0, nothing, nothing, np.zeros(0))
        self._walls = np.arange(2 * users, dtype=np.int32)
        self._append(np.zeros(2 * users), self._walls, self._walls % users, np.repeat([-1.0, 1.0], users))
        self._carrier: Ints = np.zeros(0, np.int64)
        self._members: Bools = np.zeros((0, users), dtype=bool)
        self._known: dict[tuple[int, bytes], None] = {}  # in the order of the columns
        self._value: Floats = np.zeros(0)
        self._is_on: Bools = np.zeros(carriers, dtype=bool)
        self._counts: Ints = np.ones(carriers, np.int64)

    def add(self, carriers: Ints, members: Bools, values: Floats) -> int:
        """Add a column for each row of the three. Returns how many were new."""
        places = {
            (m, row.tobytes()): place for place, (m, row) in enumerate(zip(carriers.tolist(), members, strict=True))
        }
        new = [place for key, place in places.items() if key not in self._known]
        if new:
            self._known.update(dict.fromkeys(places))
            entries = np.zeros((len(new), self._rows), dtype=bool)
            entries[:, : self._users] = members[new]
            entries[np.arange(len(new)), carriers[new] + self._users] = entries[:, -1] = True
            column, row = np.nonzero(entries)
            self._append(-values[new], np.searchsorted(column, np.arange(len(new))), row, np.ones(len(row)))
            self._carrier = np.concatenate([self._carrier, carriers[new]])
            self._members = np.concatenate([self._members, members[new]])
            self._value = np.concatenate([self._value, values[new]])
        return len(new)

    def lacks_any(self, carriers: Ints, members: Bools) -> bool:
        return any((m, row.tobytes()) not in self._known for m, row in zip(carriers.tolist(), members, strict=True))

    def _append(self, costs: Floats, starts: Array, rows: Array, entries: Floats) -> None:
        count = len(costs)
        bounds = np.zeros(count), np.full(count, np.inf)
        self._highs.addCols(count, costs, *bounds, len(rows), starts.astype(np.int32), rows.astype(np.int32), entries)

    def restrict(self, pair_rules: Array, carrier_rules: Array, counts: Ints) -> None:
        """Allow only the columns that obey a node's rules. A carrier's row stands for `counts` of its kind."""
        rules = pair_rules[self._carrier]
        banned = np.where(self._members, rules == OUT, rules == IN).any(axis=1) | (carrier_rules[self._carrier] == OUT)
        self.limit_columns(np.arange(len(banned)), np.zeros(len(banned)), np.where(banned, 0, np.inf))
        self.limit_carriers(carrier_rules == IN, counts)

    def limit_columns(self, columns: Ints, least: Floats, most: Floats) -> None:
        self._highs.changeColsBounds(len(columns), (columns + len(self._walls)).astype(np.int32), least, most)

    def limit_carriers(self, is_on: Bools, counts: Ints) -> None:
        for m in np.flatnonzero((is_on != self._is_on) | (counts != self._counts)).tolist():
            self._highs.changeRowBounds(self._users + m, 1 if is_on[m] else -np.inf, counts[m])
        self._is_on, self._counts = is_on, counts

    def prune(self, mix: Mix) -> None:
        """Forget the least promising columns once the pool slows the LP down."""
        keep = POOL_COLUMNS_PER_ROW * self._rows
        if len(self._value) > 2 * keep:
            profit = self._value - self._members @ mix.prices - mix.thresholds[self._carrier]
            gone = np.sort(np.argsort(-np.where(mix.weights > 0, np.inf, profit))[keep:])
            self._highs.deleteCols(len(gone), (gone + len(self._walls)).astype(np.int32))
            self._carrier, self._value = np.delete(self._carrier, gone), np.delete(self._value, gone)
            self._members = np.delete(self._members, gone, axis=0)
            pairs = zip(self._carrier.tolist(), self._members, strict=True)
            self._known = dict.fromkeys((m, members.tobytes()) for m, members in pairs)

    def solve(self, centre: Floats, radius: Floats, seconds: float) -> Mix | None:
        """The best mix with prices within `radius` of `centre`, or None if HiGHS gave up."""
        highs, users = self._highs, self._users
        floor = np.maximum(centre - radius, 0)
        highs.changeColsCost(2 * users, self._walls, np.concatenate([centre + radius, -floor]))
        highs.setOptionValue("time_limit", highs.getRunTime() + seconds)  # its clock runs on across solves
        highs.run()
        if highs.getModelStatus().name != "kOptimal":
            highs.clearSolver()
            highs.run()
            if highs.getModelStatus().name != "kOptimal":
                return None
        solution = highs.getSolution()
        duals, weights = -np.array(solution.row_dual), np.array(solution.col_value)
        at_wall = (weights[:users] > 1e-9) | ((weights[users : 2 * users] > 1e-9) & (floor > 0))
        prices = np.maximum(duals[:users], 0)
        return Mix(-highs.getObjectiveValue(), prices, duals[users:-1] + duals[-1], weights[2 * users :], at_wall)

    def shares(self, mix: Mix) -> tuple[Floats, Floats]:
        """How far the mix uses each [carrier, user] pair, and each carrier."""
        used = np.flatnonzero(mix.weights > 1e-9)
        carriers = len(mix.thresholds)
        share = np.zeros((carriers, self._users))
        np.add.at(share, self._carrier[used], self._members[used] * mix.weights[used, None])
        return share, np.bincount(self._carrier[used], mix.weights[used], carriers).astype(float)
