"""Problems from files and to files."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from benchopt_massca.disk.atomic import known_suffix, replacing
from benchopt_massca.disk.containers import CONTAINER_SUFFIXES, write_container
from benchopt_massca.errors import InputError, naming
from benchopt_massca.files.array_reader import read_arrays
from benchopt_massca.files.contents import Labels
from benchopt_massca.files.options import ReadOptions
from benchopt_massca.files.quantities import FORMULAS, to_utility
from benchopt_massca.model.problem import Problem
from benchopt_massca.text import count, tell

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
PROBLEM_SUFFIXES = CONTAINER_SUFFIXES + TABLE_SUFFIXES


@dataclass(frozen=True)
class ProblemFile:
    problem: Problem
    labels: Labels
    summary: str
    """One line on how the file was read."""


def load_problem(
    path: str | os.PathLike[str],
    user_caps: ArrayLike | None = None,
    system_cap: int | None = None,
    *,
    weights: ArrayLike | None = None,
    quiet: bool = False,
    **options: Any,
) -> Problem:
    """Read a problem, and say on standard error how it was read, unless `quiet`.

    Caps and weights given here override the file's. The options are the commands' file flags, spelled with
    underscores: `quantity`, `noise_dbm`, `variable`, `axes` and the others in docs/files.md.
    """
    loaded = read_problem(Path(path), ReadOptions(**options), user_caps, system_cap, weights)
    if not quiet:
        tell(loaded.summary)
    return loaded.problem


def read_problem(
    path: Path, options: ReadOptions, user_caps: Any = None, system_cap: Any = None, weights: Any = None
) -> ProblemFile:
    with naming(path):
        if not path.is_file():
            raise InputError("this is a folder, and one file is needed" if path.is_dir() else "no such file")
        if known_suffix(path, PROBLEM_SUFFIXES) in TABLE_SUFFIXES:
            from benchopt_massca.files.table_reader import read_rows

            if options.axes:
                raise InputError("--axes is for arrays; a table's header names its axes")
            contents = read_rows(path, options)
        else:
            contents = read_arrays(path, options)
        extras: dict[str, Any] = dict(contents.extras)
        given = {"weight": weights, "user_cap": user_caps, "system_cap": system_cap, "noise_dbm": options.noise_dbm}
        extras.update({role: value for role, value in given.items() if value is not None})
        if options.noise_dbm is not None and contents.quantity != "power_dbm":
            raise InputError(f"--noise-dbm is for received power, but the values are {contents.quantity}")
        utility, missing = to_utility(contents.values, contents.quantity, extras.get("noise_dbm"))
        caps = extras.get("user_cap"), extras.get("system_cap")
        problem = Problem(utility, extras.get("weight"), *caps, cost_offset=extras.get("cost_offset"))

    def source(role: str, value: object, absent: str) -> str:
        return absent if role not in extras else f"{value}{'' if given[role] is not None else ' from the file'}"

    low, high = problem.user_caps.min(), problem.user_caps.max()
    noise = ""
    if contents.quantity == "power_dbm":
        noise = f" at {np.nanmean(extras['noise_dbm']):g} dBm{' (from the file)' * (options.noise_dbm is None)}"
    summary = [
        f"read {path}: {contents.how}",
        FORMULAS[contents.quantity] + noise,
        " × ".join(map(count, problem.shape, ("user", "carrier", "block"))),
        f"{missing:,} unavailable (blank, NaN, -inf or missing)",
        source("weight", "weights" if weights is None else "weights as given", "weights 1"),
        source("user_cap", f"user cap {low}" if low == high else f"user caps {low} to {high}", "no user cap"),
        source("system_cap", f"system cap {problem.system_cap}", "no system cap"),
    ]
    return ProblemFile(problem, contents.labels, "; ".join(summary))


def save_problem(problem: Problem, path: str | os.PathLike[str]) -> None:
    """Write the utility, weights and caps in the format that the suffix names."""
    path = Path(path)
    with naming(path):
        suffix = known_suffix(path, PROBLEM_SUFFIXES)
    scalars = {"system_cap": problem.system_cap, "cost_offset": problem.cost_offset}
    scalars = {name: value for name, value in scalars.items() if value is not None}
    if suffix in CONTAINER_SUFFIXES:
        arrays = {"utility": problem.utility, "weights": problem.weights, "user_caps": problem.user_caps}
        write_container(path, {name: np.asarray(value) for name, value in (arrays | scalars).items()})
        return
    import pandas as pd

    user, carrier, block = np.indices(problem.shape).reshape(3, -1)
    columns = {"user": user, "carrier": carrier, "block": block, "utility": problem.utility.ravel()}
    frame = pd.DataFrame(columns | {"weight": problem.weights[user], "user_cap": problem.user_caps[user]} | scalars)
    if suffix == ".xlsx":
        from benchopt_massca.files.workbooks import write_workbook

        write_workbook(path, frame.columns, frame.itertuples(index=False, name=None), len(frame))
    else:
        with replacing(path) as scratch:
            frame.to_csv(scratch, sep="," if suffix == ".csv" else "\t", index=False)
