"""The flags that say how to read a problem file."""

from argparse import ArgumentParser, Namespace
from typing import Any

_FILE_FLAGS = {
    "quantity": ("KIND", "what the values are: utility, snr_db, snr_linear, cqi or power_dbm"),
    "noise_dbm": ("DBM", "the noise level, for received power"),
    "variable": ("NAME", "the variable, or the column of a long table, that holds the values"),
    "axes": ("ORDER", "an array's axes (default: user,carrier,block)"),
    "sheet": ("NAME", "the sheet of a workbook"),
    "label_columns": ("A,B", "the columns that name the user"),
    "decimal": ("MARK", "a table's decimal mark: point or comma"),
    "encoding": ("NAME", "a table's code page, such as cp1251"),
}


def add_file_flags(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("for problems in files")
    group.add_argument("--user-cap", metavar="A", help="carriers per user (default: the file's, or no cap)")
    group.add_argument("--system-cap", metavar="B", help="carriers in use (default: the file's, or no cap)")
    for name, (metavar, text) in _FILE_FLAGS.items():
        group.add_argument("--" + name.replace("_", "-"), metavar=metavar, help=text)
    group.add_argument("--no-header", action="store_true", default=None, help="a bare matrix, a row per user")


def file_settings(arguments: Namespace) -> dict[str, Any]:
    names = ("user_cap", "system_cap", *_FILE_FLAGS, "no_header")
    return {name: value for name in names if (value := getattr(arguments, name)) is not None}
