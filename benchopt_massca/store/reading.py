"""The store as a table of runs, each scored against its instance's reference."""

import json
import os
import sqlite3
import zlib
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchopt_massca.errors import InputError
from benchopt_massca.files.names import natural_key
from benchopt_massca.limits import PROOF_TOLERANCE
from benchopt_massca.store.schema import open_for_reading
from benchopt_massca.text import unknown

COLUMNS = [
    *("dataset", "seed", "solver", "status", "value", "bound", "reference", "reference_kind", "gap", "seconds"),
    *("message", "contradiction", "cpu_seconds", "peak_memory_mb", "repeats", "users_served", "fairness"),
    *("cost", "reference_cost", "cost_gap", "file", "users", "carriers", "blocks", "time_limit"),
    *("generator", "dataset_parameters", "solver_name", "solver_parameters", "instance_hash", "cpu"),
]
EXTRAS = ("owner", "progress", "details")
_NUMBERS = ["value", "bound", "seconds", "cpu_seconds", "peak_memory_mb", "fairness", "users_served"]

_QUERY = """
SELECT i.dataset, i.seed, m.label AS solver, r.status, r.value, r.bound, r.seconds, r.message, r.cpu_seconds,
    r.peak_memory / 1e6 AS peak_memory_mb, r.repeats, r.users_served, r.fairness, i.name AS file,
    i.users, i.carriers, i.blocks, m.time_limit, i.generator, i.parameters AS dataset_parameters,
    m.name AS solver_name, m.parameters AS solver_parameters, i.digest AS instance_hash, r.cpu,
    i.key AS instance, i.cost_offset, x.status AS proof, x.value AS best, x.bound AS ceiling,
    i.current AND c.method = r.method AS current {extras}
FROM runs r
JOIN instances i ON i.key = r.instance
JOIN methods m ON m.key = r.method
JOIN current_solvers c ON c.dataset = i.dataset AND c.label = m.label
LEFT JOIN runs x ON x.instance = i.key AND x.method = i.reference AND x.is_reference
WHERE NOT r.is_reference {only_current}
"""


def load_results(
    folder: str | os.PathLike[str], extras: Iterable[str] = (), *, superseded: bool = False
) -> pd.DataFrame:
    """One row per run, with the export's columns.

    `extras` may add "owner" (the allocation), "progress" (rows of seconds, value, bound) and "details".
    With `superseded`, runs of older code, limits or inputs are included, and the column `current` tells which.
    """
    extras = [extras] if isinstance(extras, str) else list(extras)
    for name in extras:
        if name not in EXTRAS:
            raise InputError(unknown("extra column", name, EXTRAS))
    query = _QUERY.format(
        extras="".join(f", r.{name}" for name in extras),
        only_current="" if superseded else "AND i.current AND c.method = r.method",
    )
    with _reading(Path(folder)) as connection:
        cursor = connection.execute(query)
        runs = pd.DataFrame(cursor.fetchall(), columns=[column[0] for column in cursor.description])
    runs = runs.astype(dict.fromkeys([*_NUMBERS, "cost_offset", "best", "ceiling"], float) | {"current": bool})
    _score(runs)
    for name in extras:
        cells = zip(runs[name], runs["carriers"], strict=True)
        runs[name] = pd.Series([_decode(*cell) for cell in cells], dtype=object)
    runs = runs.sort_values(["dataset", "seed", "solver"], key=_natural_order, ignore_index=True)
    return runs[COLUMNS + extras + ["current"] * superseded]


def load_sessions(folder: Path) -> list[dict[str, Any]]:
    """When, by which command and on what each invocation that stored a run was made."""
    query = "SELECT started, command, provenance FROM sessions WHERE id IN (SELECT session FROM runs) ORDER BY id"
    with _reading(folder) as connection:
        return [{"started": s, "command": c, **json.loads(p)} for s, c, p in connection.execute(query)]


@contextmanager
def _reading(folder: Path) -> Iterator[sqlite3.Connection]:
    with closing(open_for_reading(folder)) as connection:
        try:
            yield connection
        except sqlite3.Error as error:
            raise InputError(f"cannot read the result store in {folder}: {error}") from None


def _score(runs: pd.DataFrame) -> None:
    proven = runs["proof"] == "optimal"
    reference = runs["reference"] = runs["best"].where(proven, runs["ceiling"])
    runs["reference_kind"] = pd.Series(np.where(proven, "optimum", "bound"), dtype=object).where(reference.notna())
    shortfall = reference - runs["value"]
    runs["gap"] = (shortfall / reference).mask((reference == 0) & runs["value"].notna(), 0.0)
    runs["cost"], runs["reference_cost"] = (runs["cost_offset"] - runs["value"], runs["cost_offset"] - reference)
    runs["cost_gap"] = (shortfall / runs["reference_cost"].clip(lower=0)).mask(
        runs["cost"].notna() & (shortfall == 0), 0
    )

    # Checked values outrank claims, whoever made them.
    best_known = np.fmax(runs.groupby("instance")["value"].transform("max"), runs["best"])
    refuted = runs["bound"] * (1 + PROOF_TOLERANCE) < best_known
    above = runs["value"].notna() & (best_known > reference * (1 + PROOF_TOLERANCE))  # all the instance's gaps are off
    runs["contradiction"] = refuted | above
    for row in runs.index[refuted]:
        claim = "optimum" if runs.at[row, "status"] == "optimal" else "bound"
        runs.at[row, "status"] = "feasible"
        runs.at[row, "message"] = (
            f"false claim: its {claim} {runs.at[row, 'bound']:.10g} is beaten by a checked allocation "
            f"worth {best_known[row]:.10g}"
        )
    for row in runs.index[above]:
        runs.at[row, "message"] = (
            f"the reference is wrong: it is {reference[row]:.10g}, below a checked value of {best_known[row]:.10g}"
        )


def _decode(cell: object, carriers: int) -> Any:
    if isinstance(cell, bytes):
        return np.frombuffer(zlib.decompress(cell), "<i4").reshape(int(carriers), -1)
    return json.loads(cell) if isinstance(cell, str) else None


def _natural_order(column: pd.Series) -> pd.Series:
    if column.name == "seed":
        return column
    return column.map({label: rank for rank, label in enumerate(sorted(column.unique(), key=natural_key))})
