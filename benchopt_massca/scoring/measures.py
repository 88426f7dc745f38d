"""Users' own measures: the numbers that solvers put in `Answer.details`."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from benchopt_massca.errors import InputError
from benchopt_massca.text import unknown


def _is_number(item: object) -> bool:
    return isinstance(item, int | float) and abs(item) < math.inf


def measures_in(results: pd.DataFrame) -> list[str]:
    found = (details for details in results.get("details", ()) if isinstance(details, dict))
    return list(dict.fromkeys(name for details in found for name, item in details.items() if _is_number(item)))


def with_measures(results: pd.DataFrame, names: Sequence[str]) -> tuple[pd.DataFrame, dict[str, str]]:
    """Each name is of a number in the details, or else of a numeric column. Also returns its column by name."""
    in_details, columns = measures_in(results) if names else [], {}
    for name in names:
        if name in in_details:
            items = (details.get(name) if isinstance(details, dict) else None for details in results["details"])
            columns[f"details.{name}"] = [float(item) if _is_number(item) else np.nan for item in items]  # type: ignore[arg-type]
        elif name not in (numeric := list(results.select_dtypes(["number", "bool"]))):
            hint = "" if "details" in results else '. For a solver\'s own, use load_results(folder, extras=["details"])'
            raise InputError(unknown("measure", name, [*in_details, *numeric]) + hint)
    return results.assign(**columns), {name: f"details.{name}" if name in in_details else name for name in names}
