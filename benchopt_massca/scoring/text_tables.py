"""Summaries as rows of text, worded once for the terminal, the report, Markdown and LaTeX."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from benchopt_massca.scoring.summary import any_to_bound

NONE = "–"
BOUND_NOTE = "≤ marks gaps to an upper bound, where no optimum was proven: the true gap is at most this."
FAILURE_NOTE = "A failed run counts as a gap of 100% and as infinitely slow."
CONTRADICTION_NOTE = "Do not publish: a checked allocation contradicts the reference or a solver's claim."
FEW_NOTE = "Intervals from fewer than 10 instances are rough, and tend to be too narrow."
PARTIAL_NOTE = "A solver with skipped or missing runs is averaged over the rest, and ranked last."


@dataclass
class TextTable:
    title: str
    header: list[str]
    rows: list[list[str]]
    text_columns: tuple[int, ...] = (0,)
    """Aligned left; the others hold numbers."""
    notes: list[str] = field(default_factory=list)


def percent(share: float, mark: str = "") -> str:
    if math.isnan(share):
        return NONE
    if abs(share) <= 1e-9:  # rounding
        return f"{mark}0%"
    if 0 < share < 1e-5:
        return "< 0.001%"
    return f"{mark}{share * 100:.{'2f' if abs(share) >= 1e-3 else '3f' if abs(share) >= 1e-5 else '1g'}}%"


def duration(seconds: float) -> str:
    if not math.isfinite(seconds):
        return NONE
    scale, unit = (1, "s") if seconds >= 0.9995 else (1e3, "ms")
    return f"{seconds * scale:.0f} {unit}" if seconds * scale >= 100 else f"{seconds * scale:.3g} {unit}"


def number(value: float, form: str = ".6g") -> str:
    return NONE if math.isnan(value) else format(value, form)


def interval(low: float, high: float, show: Callable[[float], str]) -> str:
    return NONE if math.isnan(low) else f"{show(low)} to {show(high)}"


def bound_mark(row: Any, mark: str = "≤ ") -> str:
    return mark if row.reference_kind == "bound" else ""


def leaderboard(title: str, summary: pd.DataFrame, *, intervals: bool = True) -> TextTable:
    """Columns that would be empty are left out."""
    scored, costed = summary["mean_gap"].notna().any(), summary["mean_cost"].notna().any()
    columns: list[tuple[str, bool, Callable[[Any], str]]] = [
        ("solver", True, lambda row: row.solver),
        ("mean gap", scored, lambda row: percent(row.mean_gap, bound_mark(row))),
        ("95% interval", intervals and summary["gap_low"].notna().any(), _gap_interval),
        ("worst gap", scored, lambda row: percent(row.worst_gap, bound_mark(row))),
        ("optimal", scored, lambda row: bound_mark(row, "≥ ") + _rounded_down(row.share_optimal)),
        ("mean value", not scored, lambda row: number(row.mean_value)),
        ("cost", costed, lambda row: number(row.mean_cost)),
        ("cost gap", costed and scored, lambda row: percent(row.mean_cost_gap, bound_mark(row))),
        ("median time", True, lambda row: duration(row.median_seconds)),
        ("runs", True, lambda row: f"{row.runs:,}"),
        ("failures", True, lambda row: f"{row.failed:,}"),
        ("skipped", summary["skipped"].any(), lambda row: f"{row.skipped:,}"),
        ("missing", summary["missing"].any(), lambda row: f"{row.missing:,}"),
        ("no reference", scored and summary["unscored"].any(), lambda row: f"{row.unscored:,}"),
        ("CONTRADICTED", summary["contradicted"].any(), lambda row: f"{row.contradicted:,}"),
    ]
    shown = [(name, cell) for name, wanted, cell in columns if wanted]
    notes = {
        BOUND_NOTE: any_to_bound(summary),
        CONTRADICTION_NOTE: summary["contradicted"].any(),
        FEW_NOTE: intervals and (summary["gap_low"].notna() & (summary["runs"] < 10)).any(),
        FAILURE_NOTE: summary["failed"].any(),
        PARTIAL_NOTE: (summary["skipped"] + summary["missing"]).any(),
    }
    rows = [[cell(row) for _, cell in shown] for row in summary.itertuples()]
    return TextTable(title, [name for name, _ in shown], rows, notes=[note for note, due in notes.items() if due])


def _rounded_down(share: float) -> str:
    """So that 100% means all."""
    return NONE if math.isnan(share) else f"{math.floor(100 * share + 1e-9)}%"


def _gap_interval(row: Any) -> str:
    return interval(row.gap_low, row.gap_high, percent)


def leaderboards(summary: pd.DataFrame, *, intervals: bool = True) -> list[TextTable]:
    groups = summary.groupby("dataset", sort=False)
    return [leaderboard(dataset, rows, intervals=intervals) for dataset, rows in groups]


def comparison_table(pairs: pd.DataFrame) -> TextTable:
    def p_value(p: float) -> str:
        return "< 0.001" if p < 0.001 else number(p, ".3f")

    header = ["solver", "against", "wins", "ties", "losses", "mean advantage", "p (Holm)"]
    rows = [
        [
            r.solver,
            r.other,
            f"{r.wins:,}",
            f"{r.ties:,}",
            f"{r.losses:,}",
            percent(r.mean_advantage),
            p_value(r.p_value),
        ]
        for r in pairs.itertuples()
    ]
    return TextTable("", header, rows, text_columns=(0, 1))


def scaling_tables(fits: pd.DataFrame) -> list[TextTable]:
    tables = []
    for (setting, parameter), group in fits.groupby(["setting", "parameter"], sort=False):
        header = ["solver", "time exponent", "95% interval", f"up to {parameter}", "time there", "memory there"]
        rows = [
            [
                row.solver,
                number(row.exponent, ".2f"),
                interval(row.exponent_low, row.exponent_high, "{:.2f}".format),
                number(row.largest),
                duration(row.seconds),
                NONE if math.isnan(row.peak_memory_mb) else f"{row.peak_memory_mb:.1f} MB",
                percent(row.mean_gap, bound_mark(row)),
                row.note,
            ]
            for row in group.itertuples()
        ]
        notes = [BOUND_NOTE] * any_to_bound(group)
        notes += [FAILURE_NOTE] * bool(group["note"].str.contains("timed out|failed").any())
        tables.append(TextTable(f"{setting}, by {parameter}", [*header, "mean gap", "note"], rows, (0, 7), notes))
    return tables
