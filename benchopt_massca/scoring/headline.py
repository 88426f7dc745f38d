"""The report's opening answer."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from benchopt_massca.plugins.discovery import SOLVERS, built_in_names
from benchopt_massca.scoring.counting import INSTANCE, distinct, validated, without_void
from benchopt_massca.scoring.summary import summary_of


@dataclass(frozen=True)
class Headline:
    table: pd.DataFrame
    """The pooled summary of the solvers compared, over the instances that all of them attempted."""
    instances: int
    left_out: list[str]
    fastest: str | None
    closest: list[str]
    beaten: dict[str, str]
    """Each solver that another beats on both counts, and the closest to optimal of those that do."""


def headline(results: pd.DataFrame) -> Headline:
    """Compares like with like: on shared instances, with the solvers that allow the most pairwise comparisons."""
    runs = without_void(distinct(validated(results))).query("status != 'skipped'")
    attempted = pd.crosstab([runs["dataset"], runs["seed"]], runs["solver"]) > 0
    attempts = attempted.sum()
    groups = [list(attempts.index[attempts >= least]) for least in sorted(set(attempts), reverse=True)]
    compared: list[str] = max(groups, key=lambda g: len(g) * (len(g) - 1) * attempted[g].all(axis=1).sum(), default=[])
    runs = runs[runs["solver"].isin(compared)]
    runs = runs[runs.groupby(INSTANCE)["solver"].transform("nunique") == len(compared)]
    table = summary_of(runs, pooled=True)
    # An episode with a few late decisions can still be the fastest.
    mostly_late = (runs["late"] & ~(runs["seconds"] <= runs["time_limit"])).groupby(runs["solver"]).mean() >= 0.5
    left_out = [solver for solver in results["solver"].unique() if solver not in set(table["solver"])]
    working = table[
        np.isfinite(table["median_seconds"].astype(float)) & ~table["solver"].isin(mostly_late.index[mostly_late])
    ]
    fastest = working.loc[working["median_seconds"].idxmin(), "solver"] if len(working) else None
    scored = table[table["mean_gap"] < 1]
    closest = list(scored.loc[scored["mean_gap"] <= scored["mean_gap"].min() + 1e-9, "solver"])
    beaten = {}
    for row in table.itertuples():
        better = scored[(scored["mean_gap"] < row.mean_gap - 1e-9) & (scored["median_seconds"] < row.median_seconds)]
        if len(better):
            beaten[row.solver] = better["solver"].iloc[0]
    return Headline(table, len(runs.drop_duplicates(INSTANCE)), left_out, fastest, closest, beaten)


def own_solvers(results: pd.DataFrame) -> list[str]:
    """Those that are not built in."""
    return list(results.loc[~results["solver_name"].isin(built_in_names(SOLVERS)), "solver"].unique())
