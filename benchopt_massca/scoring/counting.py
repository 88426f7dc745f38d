"""Which runs count, and for how much. Every table, test and figure starts here.

A run is worth the best allocation that it had by its time limit. With none, that is 0 and a gap of 100%, so
failing or answering late never improves a mean or a rank.
"""

import json
import warnings

import numpy as np
import pandas as pd

from benchopt_massca.errors import InputError
from benchopt_massca.solving.result import FAILED

INSTANCE = ["dataset", "seed"]
RUN = [*INSTANCE, "solver", "solver_seed"]
_NEEDED = ("dataset", "seed", "solver", "status", "value")
# Exports of earlier releases, and frames that users put together, lack some columns.
_DEFAULTS = {
    "solver_seed": 0,
    "late": False,
    "void": False,
    "contradiction": False,
    "message": "",
    "reference_kind": None,
    "generator": "",
    "dataset_parameters": "{}",
    "solver_parameters": "{}",
    "time_limit": np.inf,
    **dict.fromkeys(("reference", "gap", "seconds", "value_in_time", "gap_in_time", "cost", "cost_gap"), np.nan),
    **dict.fromkeys(("peak_memory_mb", "users_served", "fairness", "users", "carriers", "blocks"), np.nan),
}


def validated(results: pd.DataFrame) -> pd.DataFrame:
    """With every column, and a plain index. Refuses a frame in which a run stands twice."""
    if not isinstance(results, pd.DataFrame):
        raise InputError(f"results must be a data frame as load_results gives, got {type(results).__name__}")
    if lacking := [column for column in _NEEDED if column not in results]:
        raise InputError(f"results lack the columns {', '.join(lacking)}; give a data frame as load_results does")
    defaults = _DEFAULTS | {"solver_name": results["solver"]}
    runs = results.assign(**{column: value for column, value in defaults.items() if column not in results})
    runs = runs.reset_index(drop=True)
    runs.attrs = {}  # which pandas would copy at every step
    for column in ("solver_seed", "late", "void", "contradiction"):  # blank where old and new frames were joined
        if runs[column].dtype.kind not in "bi":
            runs[column] = runs[column].astype(float).fillna(0).astype(type(_DEFAULTS[column]))
    if (twice := runs.duplicated(RUN, keep=False)).any():
        run = runs[twice].iloc[0]
        advice = 'keep results[results["current"]]' if "current" in runs else "keep one of each"
        raise InputError(
            f"{twice.sum():,} rows repeat a run, such as {run['solver']} on {run['dataset']}, seed {run['seed']}. "
            f"No figure can be made of them: {advice}, give each version a solver name of its own, or join the "
            "stores with `massca merge`"
        )
    if "solver_version" in runs and (mixed := runs.groupby("solver")["solver_version"].nunique() > 1).any():
        names = ", ".join(mixed.index[mixed])
        warnings.warn(f"the runs of {names} come from more than one version; see solver_version", stacklevel=3)
    return runs


def without_void(results: pd.DataFrame) -> pd.DataFrame:
    """Where the dataset or the machine failed one solver, the instance is left out for all, to compare like with like.

    A solver with nothing but void runs has no figures, and so takes nothing from the others.
    """
    void = results["void"]
    if not void.any():
        return results
    lacks_it = void.groupby([results[key] for key in (*INSTANCE, "solver")]).transform("all")
    lacks_it &= ~void.groupby(results["solver"]).transform("all")
    return results[~void & ~lacks_it.groupby([results[key] for key in INSTANCE]).transform("any")]


def penalised(results: pd.DataFrame) -> pd.DataFrame:
    """The runs that count, with `value` and `gap` as they stood at the time limit. A failed one is infinitely slow.

    `answered` tells whether there was an allocation by then, and `rescored` whether it is not the row's own.
    """
    runs = without_void(results)
    runs = runs[runs["status"] != "skipped"].copy()
    failed = runs["failed"] = runs["status"].isin(FAILED)
    in_time = runs["value_in_time"]
    runs["answered"] = in_time.notna() | ~(failed | runs["late"])
    rescored = runs["rescored"] = ~runs["answered"] | (in_time.notna() & (in_time != runs["value"]))
    if rescored.any():
        runs["value"] = runs["value"].mask(rescored, in_time.fillna(0.0))
        runs["gap"] = runs["gap"].mask(rescored, runs["gap_in_time"].where(runs["answered"], 1.0))
        runs["seconds"] = runs["seconds"].mask(failed, np.inf)
        for column in ("users_served", "fairness", *runs.columns[runs.columns.str.startswith("details.", na=False)]):
            runs[column] = runs[column].mask(rescored)
        for column in {"sum_rate", "p5_rate"} & set(runs) if "slots" in runs else ():
            runs[column] = runs[column].mask(rescored & runs["slots"].notna(), 0.0)
    if runs["reference"].isna().all():
        runs["gap"] = np.nan
    return runs


def any_to_bound(rows: pd.DataFrame) -> bool:
    """One gap to a bound makes every figure over these rows an upper limit."""
    return bool((rows["reference_kind"] == "bound").any())


def distinct(results: pd.DataFrame) -> pd.DataFrame:
    """For pooling: an instance that two datasets share counts once, under the first one's name."""
    if "instance_hash" not in results or results["instance_hash"].isna().all():
        return results
    first = results.groupby("instance_hash")[INSTANCE].transform("first")
    shared = first["dataset"].notna() & (first["dataset"] != results["dataset"])
    if not shared.any():
        return results
    renamed = results.assign(**{key: results[key].mask(shared, first[key]) for key in INSTANCE})
    return renamed.drop_duplicates(RUN)


def numbered(runs: pd.DataFrame) -> pd.DataFrame:
    """With a number for each run's `unit` (its instance), and for its `draw`, the unit of intervals and tests.

    Instances of one generator, size and seed come from the same random numbers, whatever their caps, and so are
    one draw. So are a file's instances under several caps.
    """
    sources = {}
    described = runs.sort_values("users").drop_duplicates("dataset")
    for run in described.itertuples():
        path = json.loads(run.dataset_parameters).get("path")
        sources[run.dataset] = repr((run.generator or run.dataset, path, run.users, run.carriers, run.blocks))
    unit = runs.groupby(INSTANCE, sort=False).ngroup()
    return runs.assign(unit=unit, draw=runs.groupby([runs["dataset"].map(sources), "seed"], sort=False).ngroup())
