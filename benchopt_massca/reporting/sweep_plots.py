"""Figures along a swept parameter, or along time."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator

from benchopt_massca.reporting.overview_plots import Figures
from benchopt_massca.reporting.style import BOUND_KEY, GREY, Looks, add_legend, gap_axis, log_axis, new_figure
from benchopt_massca.scoring.scaling import fit_exponent, size_sweeps, timed_runs
from benchopt_massca.scoring.statistics import mean_interval
from benchopt_massca.scoring.summary import any_to_bound, penalised
from benchopt_massca.scoring.sweeps import Sweep, find_sweeps

MAX_SWEEPS = 6
MAX_TRACES = 2
REFERENCE_LOOK: dict[str, Any] = {"color": GREY, "linestyle": "--", "linewidth": 0.9}


def draw_means(axes: Axes, runs: pd.DataFrame, values: pd.Series, look: dict[str, Any], gaps: bool = False) -> None:
    """The mean at each `x`, in a band of its 95% interval."""
    groups = values.groupby(runs["x"])
    means = groups.mean()
    low, high = np.array([mean_interval(sample) for _, sample in groups]).T
    axes.fill_between(means.index, low, high, color=look["color"], alpha=0.15, linewidth=0)
    axes.plot(means.index, means, **look)
    if gaps and (to_bound := (runs["reference_kind"] == "bound").groupby(runs["x"]).any()).any():
        axes.plot(means.index[to_bound], means[to_bound], **look | {"linestyle": "", "markerfacecolor": "white"})


def draw_reference(axes: Axes, runs: pd.DataFrame) -> None:
    instances = runs.drop_duplicates(["x", "dataset", "seed"])
    axes.plot(instances.groupby("x")["reference"].mean(), zorder=3, **REFERENCE_LOOK)


def reference_key(runs: pd.DataFrame) -> list[tuple[str, dict[str, Any]]]:
    kinds = sorted(set(runs["reference_kind"].dropna()), reverse=True)
    return [(" or ".join(kinds), REFERENCE_LOOK)] if kinds else []


def parameter_axis(axes: Axes, label: str, x: pd.Series, log: bool = False) -> None:
    points = np.sort(x.unique())
    if log or (points[0] > 0 and points[-1] >= 30 * points[0]):
        log_axis(axes.xaxis, label)
        if len(points) <= 7 and (points[1:] / points[:-1]).min() > (points[-1] / points[0]) ** 0.08:
            axes.set_xticks(points)
            axes.xaxis.set_minor_locator(NullLocator())
    else:
        axes.set_xlabel(label)
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=bool((points % 1 == 0).all()), steps=[1, 2, 5, 10]))


def _lines(sweep: Sweep, runs: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
    """A sweep of a solver's own parameter is one line, in the look of its first setting."""
    lines = list(runs.groupby("solver")) if sweep.of == "dataset" else [(runs["solver"].iloc[0], runs)]
    return [(solver, own) for solver, own in lines if own["x"].nunique() > 1] or lines


def sweeps(results: pd.DataFrame, looks: Looks) -> Figures:
    for number, sweep in enumerate(find_sweeps(results)[:MAX_SWEEPS], 1):
        for measure in ("value", "gap"):
            runs = penalised(sweep.runs).dropna(subset=measure)
            if runs["x"].nunique() < 2:
                continue
            figure, axes = new_figure(title=sweep.setting)
            lines, is_gap = _lines(sweep, runs), measure == "gap"
            for solver, own in lines:
                draw_means(axes, own, own[measure] * (100 if is_gap else 1), looks.of(solver), is_gap)
            keys = looks.keys(solver for solver, _ in lines) if sweep.of == "dataset" else []
            if is_gap:
                gap_axis(axes.yaxis, "mean gap (%)")
                keys += [BOUND_KEY] * any_to_bound(runs)
            else:
                axes.set_ylabel("mean value")
                draw_reference(axes, runs)
                keys += reference_key(runs)
            parameter_axis(axes, sweep.parameter, runs["x"])
            if keys:
                add_legend(figure, keys)
            yield f"sweep-{number}-{measure}", figure


def draw_times(runs: pd.DataFrame, parameter: str, title: str, looks: Looks) -> Figure:
    """Log-log time against `x`, with each solver's exponent in the legend."""
    figure, axes = new_figure(title=title)
    keys = []
    for solver, own in runs.groupby("solver"):
        axes.plot(1e3 * np.exp(np.log(own["seconds"].clip(1e-9)).groupby(own["x"]).mean()), **looks.of(solver))
        exponent = fit_exponent(own)[0]
        keys.append((solver if np.isnan(exponent) else f"{solver}: {exponent:.2f}", looks.of(solver)))
    log_axis(axes.yaxis, "time (ms)")
    parameter_axis(axes, parameter, runs["x"], log=True)
    add_legend(figure, keys)
    return figure


def scaling(results: pd.DataFrame, looks: Looks) -> Figures:
    for number, sweep in enumerate(size_sweeps(results)[:MAX_SWEEPS], 1):
        if (runs := timed_runs(sweep.runs))["x"].nunique() > 1:
            yield f"scaling-{number}", draw_times(runs, sweep.parameter, sweep.setting, looks)


def convergence(results: pd.DataFrame, looks: Looks) -> Figures:
    """For each of the datasets with the most progress reported, its first instance that has any."""
    if "progress" not in results:
        return
    points = results["progress"].map(len, na_action="ignore").fillna(0)
    points = points.where(points > 1, 0).astype(int)
    richest = points.groupby(results["dataset"], sort=False).sum().sort_values(ascending=False, kind="stable")
    for number, dataset in enumerate(richest.index[richest > 0][:MAX_TRACES], 1):
        seed = results.loc[(results["dataset"] == dataset) & (points > 0), "seed"].iloc[0]
        runs = results[(results["dataset"] == dataset) & (results["seed"] == seed) & results["progress"].notna()]
        reference, to_bound = runs["reference"].iloc[0], runs["reference_kind"].iloc[0] == "bound"
        figure, axes = new_figure(title=f"{dataset}, seed {seed}")
        for run in runs.itertuples():
            seconds, values = np.array([point[:2] for point in run.progress]).T
            if not np.isnan(run.value):  # on to the final answer
                seconds, values = (np.append(seconds, max(run.seconds, seconds[-1])), np.append(values, run.value))
            y = 100 * (1 - values / reference) if reference > 0 else values
            look = looks.of(run.solver, to_bound) | {"markersize": 3, "markevery": max(1, len(y) // 25)}
            axes.step(1e3 * seconds, y, where="post", **look)
        log_axis(axes.xaxis, "time (ms)")
        if reference > 0:
            gap_axis(axes.yaxis, "gap (%)")
        else:
            axes.set_ylabel("value")
        add_legend(figure, looks.keys(runs["solver"]) + [BOUND_KEY] * to_bound)
        yield f"convergence-{number}", figure
