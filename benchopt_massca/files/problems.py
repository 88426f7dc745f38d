"""Problems from files and to files."""

import os
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from benchopt_massca.disk.atomic import known_suffix, replacing
from benchopt_massca.disk.containers import CONTAINER_SUFFIXES, write_container
from benchopt_massca.errors import naming
from benchopt_massca.files.options import ReadOptions
from benchopt_massca.files.problem_source import ProblemFile as ProblemFile
from benchopt_massca.files.problem_source import ProblemSource
from benchopt_massca.model.problem import Problem
from benchopt_massca.text import tell

PROBLEM_SUFFIXES = (*CONTAINER_SUFFIXES, ".csv", ".tsv", ".txt", ".xlsx")
"""Those that can be written. More can be read."""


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
    underscores: `quantity`, `noise_dbm`, `column`, `axes`, `snapshot` and the others in docs/files.md.
    """
    loaded = read_problem(Path(path), ReadOptions(**options), user_caps, system_cap, weights)
    if not quiet:
        for message in loaded.messages():
            tell(message)
    return loaded.problem


def read_problem(
    path: Path, options: ReadOptions, user_caps: Any = None, system_cap: Any = None, weights: Any = None
) -> ProblemFile:
    return ProblemSource(path, options, user_caps, system_cap, weights).single()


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
