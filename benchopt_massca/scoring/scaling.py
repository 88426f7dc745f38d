"""How time grows with size: the exponent b of seconds ∝ size^b."""

import numpy as np
import pandas as pd

from benchopt_massca.scoring.counting import INSTANCE, any_to_bound, penalised, validated
from benchopt_massca.scoring.statistics import NO_INTERVAL, middle_95, resampled_means
from benchopt_massca.scoring.sweeps import SIZES, Sweep, dataset_sweeps
from benchopt_massca.solving.result import FAILED, USABLE

COLUMNS = [
    *("setting", "parameter", "solver", "exponent", "exponent_low", "exponent_high", "largest", "seconds"),
    *("peak_memory_mb", "mean_gap", "reference_kind", "note"),
]


def hit_limit(runs: pd.DataFrame) -> pd.Series:
    """Also true of a solver that stopped itself near the limit, whose time says nothing about its growth."""
    stopped = (runs["status"] == "feasible") & (runs["seconds"] >= 0.85 * runs["time_limit"])
    return (runs["late"] | stopped | (runs["status"] == "timeout")) & ~runs["void"]


def timed_runs(runs: pd.DataFrame) -> pd.DataFrame:
    """The usable runs at those sizes where their solver never hit the limit."""
    censored = hit_limit(runs).groupby([runs["solver"], runs["x"]]).transform("any")
    return runs[runs["status"].isin(USABLE) & ~censored]


def fit_exponent(runs: pd.DataFrame) -> tuple[float, float, float]:
    """Least squares on the mean log time per size `x`, with a 95% interval from resampling within each size."""
    by_instance = np.log(runs["seconds"].clip(1e-9)).groupby([runs[key] for key in ("x", *INSTANCE)]).mean()
    logs = {size: sample.to_numpy() for size, sample in by_instance.groupby(level="x")}
    if len(logs) < 2:
        return np.nan, *NO_INTERVAL
    spread = np.log(list(logs)) - np.log(list(logs)).mean()
    slope = spread / (spread @ spread)
    estimate = float(slope @ [sample.mean() for sample in logs.values()])
    if (fewest := min(map(len, logs.values()))) < 2:
        return estimate, *NO_INTERVAL
    rng = np.random.default_rng(0)
    return estimate, *middle_95(slope @ np.array([resampled_means(sample, rng) for sample in logs.values()]), fewest)


def fit_scaling(results: pd.DataFrame) -> pd.DataFrame:
    """Fit seconds ∝ size^exponent: one row per solver and sweep of users, carriers or blocks.

    `seconds` (the median) and `peak_memory_mb` are at the `largest` size fitted; `mean_gap` is over all sizes tried.

    Args:
        results: Runs on datasets that differ in one size, as `load_results` gives them.
    """
    return fit_sweeps(size_sweeps(validated(results)))


def size_sweeps(results: pd.DataFrame) -> list[Sweep]:
    return [sweep for sweep in dataset_sweeps(results) if sweep.parameter in SIZES]


def fit_sweeps(sweeps: list[Sweep], largest: float = 0) -> pd.DataFrame:
    """`largest` is the size that was aimed for, where no solver may have reached it."""
    rows = []
    for sweep in sweeps:
        end = max(largest, sweep.runs["x"].max())
        for solver, runs in sweep.runs.groupby("solver", sort=False):
            timed = timed_runs(runs)
            last = timed[timed["x"] == timed["x"].max()]
            kind = "bound" if any_to_bound(runs) else "optimum"
            costs = last["x"].max(), last["seconds"].median(), last["peak_memory_mb"].max()
            quality = penalised(runs)["gap"].mean(), kind, _note(runs, sweep.parameter, end)
            rows.append((sweep.setting, sweep.parameter, solver, *fit_exponent(timed), *costs, *quality))
    return pd.DataFrame(rows, columns=COLUMNS)


def _note(runs: pd.DataFrame, parameter: str, largest: float) -> str:
    notes, late = [], hit_limit(runs)
    if late.any():
        dropped = ", dropped from larger sizes" if runs["x"].max() < largest else ""
        notes.append(f"timed out at {parameter}={runs.loc[late, 'x'].min():g}{dropped}")
    if failed := int((runs["status"].isin(FAILED) & ~late & ~runs["void"]).sum()):
        notes.append(f"{failed} failed")
    if skipped := int((runs["status"] == "skipped").sum()):
        notes.append(f"{skipped} skipped")
    return "; ".join(notes)
