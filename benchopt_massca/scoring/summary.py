"""The leaderboard.

A failed run counts as a gap of 100% (the value of allocating nothing) and as infinitely slow, so failing
never improves a mean or a rank. Skipped and missing runs are counted, and rank a solver below complete ones.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from benchopt_massca.limits import PROOF_TOLERANCE
from benchopt_massca.scoring.statistics import mean_interval
from benchopt_massca.solving.result import FAILED

COLUMNS = [
    *(
        "dataset",
        "solver",
        "runs",
        "failed",
        "skipped",
        "missing",
        "unscored",
        "contradicted",
        "reference_kind",
        "mean_gap",
        "gap_low",
    ),
    *("gap_high", "worst_gap", "share_optimal", "median_seconds", "mean_value", "mean_cost", "mean_cost_gap"),
    *("peak_memory_mb", "users_served", "fairness"),
]


def penalised(results: pd.DataFrame) -> pd.DataFrame:
    """The attempted runs, with failures given the worst value, gap and time."""
    runs = results[results["status"] != "skipped"].copy()
    failed = runs["failed"] = runs["status"].isin(FAILED)
    runs.loc[failed, ["value", "gap", "seconds"]] = [0.0, 1.0, np.inf]
    if runs["reference"].isna().all():
        runs["gap"] = np.nan
    return runs


def any_to_bound(rows: pd.DataFrame) -> bool:
    """One gap to a bound makes every figure over these rows an upper limit."""
    return bool((rows["reference_kind"] == "bound").any())


def distinct(results: pd.DataFrame) -> pd.DataFrame:
    """For pooling: an instance that two datasets share counts once, under the first one's name."""
    if "instance_hash" not in results:
        return results
    first = results.groupby("instance_hash")[["dataset", "seed"]].transform("first")
    shared = first["dataset"].notna() & (first["dataset"] != results["dataset"])
    if not shared.any():
        return results
    renamed = results.assign(**{key: results[key].mask(shared, first[key]) for key in ("dataset", "seed")})
    return renamed.drop_duplicates(["dataset", "seed", "solver"])


def summarise(results: pd.DataFrame, *, pooled: bool = False) -> pd.DataFrame:
    """One row per dataset and solver, best first; or, if `pooled`, one per solver over all instances.

    `gap_low` and `gap_high` are a 95% bootstrap interval of the mean gap. Where `reference_kind` is "bound",
    some gaps are to a bound: the gap figures are then upper limits, and `share_optimal` a lower one.
    """
    rows = []
    groups = [("all", distinct(results))] if pooled else results.groupby("dataset", sort=False)
    for dataset, everything in groups:
        instances = len(everything[["dataset", "seed"]].drop_duplicates())
        attempts = dict(list(penalised(everything).groupby("solver", sort=False)))
        block = []
        for solver, stored in everything["solver"].value_counts(sort=False).items():
            runs = attempts.get(solver)
            attempted = 0 if runs is None else len(runs)
            counts = {"runs": stored, "skipped": stored - attempted, "missing": instances - stored}
            counts |= dict.fromkeys(("failed", "unscored", "contradicted"), 0)
            block.append({"dataset": dataset, "solver": solver, **counts, **({} if runs is None else _figures(runs))})
        rows += sorted(block, key=_rank)
    return pd.DataFrame(rows, columns=COLUMNS)


def _figures(runs: pd.DataFrame) -> dict[str, object]:
    def mean(column: str) -> float:
        """Over the runs that have the figure."""
        values = runs[column].to_numpy(float)
        return float(np.nanmean(values)) if not np.isnan(values).all() else np.nan

    gaps, failed = runs["gap"].dropna().to_numpy(), int(runs["failed"].sum())
    figures: dict[str, object] = {
        "failed": failed,
        "unscored": len(runs) - len(gaps),
        "contradicted": int(runs["contradiction"].sum()),
        "median_seconds": float(np.median(runs["seconds"])),
        "mean_value": mean("value"),
        "mean_cost": np.nan if failed else mean("cost"),
        "mean_cost_gap": np.nan if failed else mean("cost_gap"),
        "peak_memory_mb": runs["peak_memory_mb"].max(),
        "users_served": mean("users_served"),
        "fairness": mean("fairness"),
    }
    if len(gaps):
        low, high = mean_interval(gaps)
        figures |= {"mean_gap": gaps.mean(), "gap_low": low, "gap_high": high, "worst_gap": gaps.max()}
        figures["share_optimal"] = (np.abs(gaps) <= PROOF_TOLERANCE).mean()
        figures["reference_kind"] = "bound" if any_to_bound(runs) else "optimum"
    return figures


def _rank(row: dict[str, float]) -> tuple[bool, float, float]:
    quality = round(row["mean_gap"], 9) if "mean_gap" in row else -row.get("mean_value", -np.inf)
    return row["skipped"] + row["missing"] > 0, quality, row.get("median_seconds", np.inf)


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
    runs = distinct(results).query("status != 'skipped'")
    attempted = pd.crosstab([runs["dataset"], runs["seed"]], runs["solver"]) > 0
    attempts = attempted.sum()
    groups = [list(attempts.index[attempts >= least]) for least in sorted(set(attempts), reverse=True)]
    compared: list[str] = max(groups, key=lambda g: len(g) * (len(g) - 1) * attempted[g].all(axis=1).sum(), default=[])
    runs = runs[runs["solver"].isin(compared)]
    runs = runs[runs.groupby(["dataset", "seed"])["solver"].transform("size") == len(compared)]
    table = summarise(runs, pooled=True)
    left_out = [solver for solver in results["solver"].unique() if solver not in set(table["solver"])]
    working = table[np.isfinite(table["median_seconds"].astype(float))]
    fastest = working.loc[working["median_seconds"].idxmin(), "solver"] if len(working) else None
    scored = table[table["mean_gap"].notna() & (table["failed"] < table["runs"])]
    closest = list(scored.loc[scored["mean_gap"] <= scored["mean_gap"].min() + 1e-9, "solver"])
    beaten = {}
    for row in table.itertuples():
        better = scored[(scored["mean_gap"] < row.mean_gap - 1e-9) & (scored["median_seconds"] < row.median_seconds)]
        if len(better):
            beaten[row.solver] = better["solver"].iloc[0]
    return Headline(table, len(runs) // max(len(compared), 1), left_out, fastest, closest, beaten)
