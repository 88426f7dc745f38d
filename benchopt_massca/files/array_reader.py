"""Finding the values, weights and caps among a file's named arrays."""

import math
import re
from pathlib import Path

import numpy as np

from benchopt_massca.arrays import Floats
from benchopt_massca.disk.containers import Variable, open_container
from benchopt_massca.errors import InputError
from benchopt_massca.files.contents import Contents
from benchopt_massca.files.names import AXES, quantities_in, role_of
from benchopt_massca.files.options import Quantity, ReadOptions
from benchopt_massca.files.quantities import check_values, settle_quantity
from benchopt_massca.text import unknown

EXTRA_ROLES = ("weight", "user_cap", "system_cap", "noise_dbm", "cost_offset")


def read_arrays(path: Path, options: ReadOptions) -> Contents:
    with open_container(path) as variables:
        main = _main_variable(variables, options.variable)
        stored = main.read()
        quantity = settle_quantity(options.quantity, [_last_part(main.name), path.stem])
        beside = _extra_variables(variables, main, quantity)
        extras = {role: variable.read().squeeze() for role, variable in beside.items()}

    def place(index: int) -> str:
        return f"{main.name or 'array'}{list(map(int, np.unravel_index(index, stored.shape)))} (counted from 0)"

    check_values(stored, quantity, place)
    values, order = _to_user_carrier_block(stored, options.axes)
    for role, extra in extras.items():
        per_user = extra.ndim <= 1 and extra.size == len(values)
        if not {"weight": per_user, "user_cap": per_user or not extra.ndim}.get(role, not extra.ndim):
            raise InputError(
                f"{beside[role].name!r}, read as the {role}, has shape {extra.shape}, "
                f"but {main} read as {order} has {len(values)} users; "
                "if its axes are in another order, pass --axes"
            )
    if "weight" in extras:
        extras["weight"] = extras["weight"].reshape(-1)
    how = f"{f'variable {main.name!r}' if main.name else 'an array'} with axes {order}"
    return Contents(values, quantity, tuple(map(range, values.shape)), how, extras)


def _extra_variables(variables: dict[str, Variable], main: Variable, quantity: Quantity) -> dict[str, Variable]:
    """By role, from the main variable's group and those above it."""
    found: dict[str, Variable] = {}
    for variable in variables.values():
        name = _last_part(variable.name)
        role = role_of(name)
        is_bandwidth = name == "W" and math.prod(variable.shape) == 1
        is_unneeded = role == "noise_dbm" and quantity != "power_dbm"
        is_near = main.name.startswith(variable.name.removesuffix(name))
        if role in EXTRA_ROLES and variable is not main and is_near and not is_bandwidth and not is_unneeded:
            if role in found:
                raise InputError(f"both {found[role].name!r} and {variable.name!r} give the {role}; keep only one")
            found[str(role)] = variable
    return found


def _last_part(name: str) -> str:
    return name.rpartition("/")[2]


def _rank(variable: Variable) -> int:
    return sum(length > 1 for length in variable.shape)


def _main_variable(variables: dict[str, Variable], wanted: str | None) -> Variable:
    if wanted is not None:
        if wanted.lstrip("/") not in variables:
            raise InputError(unknown("variable", wanted, variables))
        return variables[wanted.lstrip("/")]
    others = [v for v in variables.values() if role_of(_last_part(v.name)) not in EXTRA_ROLES]
    named = [v for v in others if quantities_in(_last_part(v.name))]
    arrays = [v for v in others if not v.obstacle and len(v.shape) > 1 and math.prod(v.shape) > 1]
    # A named scalar, such as a nominal snr_db, gives way to an array.
    candidates = [v for v in named if v in arrays] or arrays or named or others
    # A named vector beside a cube may be the list of SNRs that a study swept.
    is_doubtful = any(_rank(v) <= 1 for v in candidates) and any(_rank(v) >= 3 for v in arrays)
    if len(candidates) != 1 or is_doubtful:
        found = ", ".join(map(str, variables.values())) or "no variables"
        raise InputError(f"cannot tell which variable holds the values: found {found}; pass --variable")
    return candidates[0]


def _to_user_carrier_block(stored: Floats, axes: str | None) -> tuple[Floats, str]:
    names = list(AXES[: max(2, min(stored.ndim, 3))]) if axes is None else _parse_axes(axes)
    array = stored.squeeze() if stored.ndim > len(names) else stored
    # MATLAB drops trailing axes of length 1, so with named axes a short shape is filled up.
    if axes is not None and stored.ndim < len(names):
        array = stored.reshape(stored.shape + (1,) * (len(names) - stored.ndim))
    if array.ndim != len(names):
        raise InputError(
            f"an array of shape {stored.shape} does not fit the axes {', '.join(names)}; "
            "pass --axes with a name for each axis longer than 1"
        )
    absent = [axis for axis in AXES if axis not in names]
    array = array.reshape(array.shape + (1,) * len(absent))
    return np.array(array.transpose([(names + absent).index(axis) for axis in AXES]), order="C"), ", ".join(names)


def _parse_axes(axes: str) -> list[str]:
    names = [role_of(word) for word in re.findall(r"[^\W_]+", axes)]
    if not names or len(set(names)) != len(names) or not set(names) <= set(AXES):
        raise InputError(f"--axes takes user, carrier and block in the file's order, each once; got {axes!r}")
    return [str(name) for name in names]
