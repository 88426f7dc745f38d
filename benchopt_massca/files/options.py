"""What a user can say about how to read a file."""

from typing import Literal

from benchopt_massca.plugins.parameters import Plugin

Quantity = Literal["utility", "snr_db", "snr_linear", "cqi", "power_dbm"]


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
