"""The HTML report, made from the store alone."""

import base64
import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from benchopt_massca.disk.atomic import replacing
from benchopt_massca.reporting.figures import KINDS, MAX_SOLVERS, leading, plot
from benchopt_massca.reporting.style import save
from benchopt_massca.reporting.sweep_plots import MAX_SWEEPS
from benchopt_massca.scoring import text_tables as tables
from benchopt_massca.scoring.comparison import compare
from benchopt_massca.scoring.scaling import fit_scaling
from benchopt_massca.scoring.summary import headline, summarise
from benchopt_massca.scoring.sweeps import find_sweeps
from benchopt_massca.scoring.text_tables import TextTable
from benchopt_massca.solving.result import FAILED
from benchopt_massca.store.reading import load_results, load_sessions
from benchopt_massca.text import count, printable

MAX_CAUSES = 100
_OWN_FIGURE = re.compile(
    r"(gaps|tradeoff|fairness|profile-(time|value)|sweep-\d-(value|gap)|(scaling|convergence)-\d)\.(pdf|png)"
)

_CAPTIONS = {
    "gaps": (
        "Gap distributions",
        "Each dot is a run, thinned evenly where there are many. The box spans the quartiles around the median. "
        "Gap axes are linear below 0.01% and logarithmic above.",
    ),
    "tradeoff": (
        "Gap against time",
        "Lower and further left is better, and bars are 95% intervals. No solver beats one on the Pareto front "
        "on both counts. A solver that failed at least half of its runs has no median time, and so no point.",
    ),
    "profiles": (
        "Performance profiles",
        "After Dolan and Moré: the share of instances on which a solver is within a factor τ of the best one. "
        "Failed, skipped and missing runs are never within any factor.",
    ),
    "sweeps": ("Swept parameters", "Means over seeds, in bands of their 95% intervals. A failed run has value 0."),
    "scaling": (
        "Scaling",
        "Geometric mean times. The exponent b, given in the legend, fits time ∝ size^b over the sizes at which "
        "the solver never hit its time limit.",
    ),
    "convergence": ("Convergence", "The checked allocations that solvers reported on their way, on one instance."),
    "fairness": (
        "Users served and fairness",
        "Means with 95% intervals, over the runs that allocated anything. Jain's index is of the users' unweighted "
        "utilities: 1 if all get the same, and 1/users if one gets everything.",
    ),
}


@dataclass
class Section:
    title: str
    text: str = ""
    tables: list[TextTable] = field(default_factory=list)
    images: dict[str, str] = field(default_factory=dict)
    """Base-64 PNG by name."""


def write_report(folder: str | os.PathLike[str]) -> Path:
    """Write `report.html`, and each figure as PDF and PNG under `figures/`. Returns the report's path."""
    results, sessions = load_results(folder, ["progress"]), load_sessions(Path(folder))
    folder = Path(folder).parent if Path(folder).is_file() else Path(folder)
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True, undefined=jinja2.StrictUndefined
    )
    environment.filters.update(percent=tables.percent, duration=tables.duration, mark=tables.bound_mark, count_of=count)
    environment.finalize = lambda value: printable(value) if type(value) is str else value
    answer = headline(results) if len(results) else None
    page = environment.get_template("report.html").render(
        runs=len(results),
        instances=len(results[["dataset", "seed"]].drop_duplicates()),
        datasets=results["dataset"].nunique(),
        failed=int(results["status"].isin(FAILED).sum()),
        contradictions=int(results["contradiction"].sum()),
        processors=list(results["cpu"].dropna().unique()),
        time_limits=[f"{limit:g} s" for limit in sorted(results["time_limit"].unique())],
        answer=answer,
        row={row.solver: row for row in answer.table.itertuples()} if answer else {},
        sections=[s for s in _sections(results, folder / "figures") if s.tables or s.images] if answer else [],
        sessions=_distinct(sessions),
    )
    with replacing(folder / "report.html") as scratch:
        scratch.write_text(page, encoding="utf-8")
    return folder / "report.html"


def _sections(results: pd.DataFrame, figures: Path) -> list[Section]:
    boards = tables.leaderboards(summarise(results))
    if len(boards) > 1:
        boards.insert(0, tables.leaderboard("All datasets", summarise(results, pooled=True)))
    leaders = leading(results)
    text = "Gap = (reference − value) / reference. Intervals are bootstrapped over instances, so one seed gives none."
    if len(leaders) < len(results):
        text += f" The figures and paired comparisons show the {MAX_SOLVERS} best-ranked solvers."
    drawn = {kind: Section(*_CAPTIONS[kind], images=_images(leaders, kind, figures)) for kind in KINDS}
    current = {name for section in drawn.values() for name in section.images}
    for file in figures.glob("*"):
        if _OWN_FIGURE.fullmatch(file.name) and file.stem not in current:  # of an earlier report
            file.unlink()
    drawn["scaling"].tables = tables.scaling_tables(fit_scaling(results))
    if (found := len(find_sweeps(leaders))) > MAX_SWEEPS:
        drawn["sweeps"].text += f" These are the {MAX_SWEEPS} longest of {found} sweeps."
    pairs = compare(leaders)
    paired = Section(
        "Paired comparisons",
        "Values on the same instances, with a failure worth 0 and a tie within 1e-6. p is from Wilcoxon's "
        "signed-rank test, corrected for the number of rows by Holm's method.",
        [tables.comparison_table(pairs)] if len(pairs) else [],
    )
    return [Section("Leaderboard", text, boards), paired, *drawn.values(), _failures(results)]


def _images(results: pd.DataFrame, kind: str, folder: Path) -> dict[str, str]:
    images = {}
    for name, figure in plot(results, kind).items():
        save(figure, folder / f"{name}.png", folder / f"{name}.pdf")
        images[name] = base64.b64encode((folder / f"{name}.png").read_bytes()).decode()
    return images


def _failures(results: pd.DataFrame) -> Section:
    runs = results[results["value"].isna() | results["contradiction"]]
    runs = runs.assign(status=runs["status"].mask(runs["contradiction"], "contradicted"))
    # Messages that differ only in their numbers have one cause, and the first stands for it.
    pattern = runs["message"].astype(str).str.replace(r"\d[\d, .]*", "0", regex=True)
    causes = list(runs.groupby(["solver", "status", pattern], sort=False))
    causes.sort(key=lambda cause: (cause[0][1] == "skipped", -len(cause[1])))
    rows = []
    for (solver, status, _), group in causes[:MAX_CAUSES]:
        first = group.iloc[0]
        rows.append([solver, status, f"{len(group):,}", first["message"], f"{first['dataset']}, seed {first['seed']}"])
    notes = [f"{len(causes) - MAX_CAUSES:,} more causes are in the CSV export."] * (len(causes) > MAX_CAUSES)
    table = TextTable("", ["solver", "status", "runs", "cause", "first on"], rows, (0, 1, 3, 4), notes)
    return Section("Failures and skipped runs", tables=[table] if rows else [])


def _distinct(sessions: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """A command that was resumed is listed once."""
    return list({repr(session | {"started": None}): session for session in sessions}.values())
