"""Finding the parameters that a store sweeps."""

import json
from collections import defaultdict
from dataclasses import dataclass, fields
from typing import Any

import pandas as pd

from benchopt_massca.plugins.parameters import spell
from benchopt_massca.plugins.spec import parse_spec
from benchopt_massca.solving.episode import Schedule, split_episode

SIZES = ("users", "carriers", "blocks")


@dataclass(frozen=True)
class Sweep:
    """Runs in which one numeric parameter, of the dataset or of the solver, varies and the others do not."""

    parameter: str
    of: str
    """"dataset" or "solver"."""
    setting: str
    """What is held fixed, as a spec."""
    runs: pd.DataFrame
    """With the parameter's value in the column `x`."""


def find_sweeps(results: pd.DataFrame, of_solvers: bool = True) -> list[Sweep]:
    """Those with the most points first."""
    sweeps = _sweeps(results, "dataset", "generator")
    for dataset, runs in results.groupby("dataset", sort=False) if of_solvers and _has_variants(results) else []:
        sweeps += [
            Sweep(sweep.parameter, "solver", f"{sweep.setting} on {dataset}", sweep.runs)
            for sweep in _sweeps(runs, "solver", "solver_name")
        ]
    return sorted(sweeps, key=lambda sweep: -sweep.runs["x"].nunique())


def _has_variants(results: pd.DataFrame) -> bool:
    return bool(results["solver"].nunique() > results["solver_name"].nunique())


def _sweeps(results: pd.DataFrame, of: str, name_column: str) -> list[Sweep]:
    lines: dict[tuple[str, str, str], dict[float, str]] = defaultdict(dict)
    configurations = results.drop_duplicates(of)[[of, name_column, f"{of}_parameters"]]
    settings = {label: json.loads(text) for label, _, text in configurations.itertuples(index=False)}
    for label, name, _ in configurations.itertuples(index=False):
        for key, value in settings[label].items():
            if isinstance(value, int | float) and not isinstance(value, bool):
                rest = {other: fixed for other, fixed in settings[label].items() if other != key}
                lines[name, key, json.dumps(rest)].setdefault(value, label)
    sweeps = []
    for (_, key, _), points in lines.items():
        if len(points) > 1:
            runs = results[results[of].isin(points.values())]
            x = runs[of].map({label: value for value, label in points.items()})
            first = next(iter(points.values()))
            sweeps.append(
                Sweep(key.removeprefix("episode."), of, _without(first, key, settings[first]), runs.assign(x=x))
            )
    return sweeps


def _without(label: str, key: str, settings: dict[str, Any]) -> str:
    label, episode = split_episode(label)
    if key.startswith("episode."):
        schedule = Schedule(*(settings[f"episode.{field.name}"] for field in fields(Schedule)))
        return label + schedule.suffix(without=key.removeprefix("episode."))
    if episode:
        return _without(label, key, settings) + episode
    name, bracket, rest = label.rpartition("[")
    try:
        shown = [other for other in parse_spec(f"x[{rest}")[1][0] if other != key and other in settings]
    except ValueError:
        return label
    fixed = ",".join(f"{other}={spell(settings[other])}" for other in shown)
    return label if not bracket else f"{name}[{fixed}]" if fixed else name
