"""Paired comparisons of solvers on the same instances."""

import itertools

import numpy as np
import pandas as pd

from benchopt_massca.limits import PROOF_TOLERANCE
from benchopt_massca.scoring.statistics import holm, signed_rank_p
from benchopt_massca.scoring.summary import distinct, penalised

COLUMNS = ["solver", "other", "instances", "wins", "ties", "losses", "mean_advantage", "p_value"]


def compare(results: pd.DataFrame) -> pd.DataFrame:
    """One row per pair of solvers, the one with more wins first, over the instances that both attempted.

    An advantage is the difference in value relative to the larger, with a failure worth 0; within 1e-6 it is a
    tie. `p_value` is Wilcoxon's signed-rank test with Holm's correction over the rows, and needs two instances.
    """
    values = penalised(distinct(results)).pivot(index=["dataset", "seed"], columns="solver", values="value")
    columns = {solver: values[solver].to_numpy() for solver in values.columns}
    rows = []
    for solver, other in itertools.combinations(columns, 2):
        shared = ~np.isnan(columns[solver] + columns[other])
        if not shared.any():
            continue
        ours, theirs = columns[solver][shared], columns[other][shared]
        larger = np.maximum(ours, theirs)
        advantage = (ours - theirs) / np.where(larger > 0, larger, 1)
        advantage[np.abs(advantage) <= PROOF_TOLERANCE] = 0
        if np.sign(advantage).sum() < 0:
            solver, other, advantage = other, solver, -advantage
        tally = [int((np.sign(advantage) == sign).sum()) for sign in (1, 0, -1)]
        p_value = signed_rank_p(advantage) if len(advantage) > 1 else np.nan
        rows.append((solver, other, len(advantage), *tally, advantage.mean() + 0.0, p_value))
    table = pd.DataFrame(rows, columns=COLUMNS)
    table["p_value"] = holm(table["p_value"])
    return table
