"""What a user can say about how to read a file."""

import re
from collections.abc import Mapping
from typing import Any, Literal

from benchopt_massca.errors import InputError
from benchopt_massca.plugins.parameters import Plugin, Whole
from benchopt_massca.text import brief, unknown

Quantity = Literal[
    "utility",
    "snr_db",
    "snr_linear",
    "cqi",
    "cqi_256qam",
    "power_dbm",
    "power_w",
    "power_mw",
    "rsrp_index",
    "amplitude",
]
AXES = ("user", "carrier", "block")
EXTRAS = ("weight", "user_cap", "system_cap", "noise_dbm", "cost_offset")
ROLES = (*AXES, "slot", "value", "width", "ignore", *EXTRAS)


class ReadOptions(Plugin):
    """Each field is a keyword of `load_problem`, a flag of the commands, and a parameter in a file's spec."""

    name = "file"
    quantity: Quantity | None = None
    noise_dbm: float | None = None
    variable: str | None = None
    axes: str | None = None
    sheet: str | None = None
    label_columns: str | None = None
    no_header: bool = False
    decimal: Literal["point", "comma"] | None = None
    encoding: str | None = None
    column: str | None = None
    snapshot: Literal["first", "last", "mean"] | Whole | None = None
    missing: float | None = None

    def __init__(self, **given: Any) -> None:
        super().__init__(**with_columns_as_text(given))

    def stated_names(self) -> dict[str, list[str]]:
        """What `--column`, `--label-columns` and `--variable` say, by role."""
        stated: dict[str, list[str]] = {}
        for setting in re.split(rf";(?=\s*\w+\s*=)|,(?=\s*(?:{'|'.join(ROLES)})=)", self.column) if self.column else []:
            role, _, name = (part.strip() for part in setting.partition("="))
            if not name:
                raise InputError(f"--column takes ROLE=NAME, such as carrier=BWPId; got {brief(setting)}")
            role = "slot" if role.lower() == "time" else role.lower()
            if role not in ROLES:
                raise InputError(f"--column: {unknown('role', role, ROLES)}")
            stated.setdefault(role, []).append(name)
        for role, flag, text in (("user", "label-columns", self.label_columns), ("value", "variable", self.variable)):
            if text and stated.setdefault(role, [text]) != [text]:
                raise InputError(f"--{flag} {text} and --column {role}={stated[role][0]} disagree; keep one")
        return stated


def with_columns_as_text(settings: dict[str, Any]) -> dict[str, Any]:
    """`column` may come as a list of ROLE=NAME or as a mapping. Labels and stored parameters need one text."""
    column = settings.get("column")
    if isinstance(column, Mapping):
        column = [
            f"{role}={name}"
            for role, names in column.items()
            for name in (names if isinstance(names, list | tuple) else [names])
        ]
    return settings | {"column": ";".join(map(str, column)) or None} if isinstance(column, list | tuple) else settings
