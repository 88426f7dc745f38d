"""Every figure that a table of runs supports."""

import pandas as pd
from matplotlib.figure import Figure

from benchopt_massca.errors import InputError
from benchopt_massca.reporting import overview_plots, sweep_plots
from benchopt_massca.reporting.style import Looks, styled
from benchopt_massca.scoring.summary import summarise
from benchopt_massca.text import unknown

MAX_SOLVERS = 16
KINDS = {
    "gaps": overview_plots.gap_distributions,
    "tradeoff": overview_plots.gap_against_time,
    "profiles": overview_plots.performance_profiles,
    "sweeps": sweep_plots.sweeps,
    "scaling": sweep_plots.scaling,
    "convergence": sweep_plots.convergence,
    "fairness": overview_plots.fairness,
}


def plot(results: pd.DataFrame, kind: str | None = None) -> dict[str, Figure]:
    """The report's figures by file name: all, or those of one kind. One without data is left out.

    The kinds are gaps, tradeoff, profiles, sweeps, scaling, convergence and fairness. Convergence needs
    `load_results(folder, extras=["progress"])`.
    """
    if kind is not None and kind not in KINDS:
        raise InputError(unknown("kind of figure", kind, KINDS))
    if results.empty:
        return {}
    results = leading(results)
    looks = Looks(results["solver"])
    with styled():
        return {name: figure for each in KINDS if kind in (None, each) for name, figure in KINDS[each](results, looks)}


def leading(results: pd.DataFrame) -> pd.DataFrame:
    """The runs of as many of the best-ranked solvers as a figure can show."""
    if results["solver"].nunique() <= MAX_SOLVERS:
        return results
    return results[results["solver"].isin(summarise(results, pooled=True)["solver"][:MAX_SOLVERS])]
