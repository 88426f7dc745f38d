"""The first step of reading a table: from a file of any kind to its cells."""

from pathlib import Path

from benchopt_massca.disk.libraries import needing
from benchopt_massca.errors import InputError
from benchopt_massca.files.cells import Table
from benchopt_massca.files.column_roles import promise_of
from benchopt_massca.files.delimited_text import read_delimited
from benchopt_massca.files.options import ReadOptions
from benchopt_massca.files.parquet_files import read_parquet

_NOT_TEXT = (".xls", ".xlsb", ".ods", ".zip", ".bz2", ".xz", ".zst", ".pkl", ".pickle", ".feather", ".json", ".pdf")


def read_table(path: Path, options: ReadOptions | None) -> Table:
    """Without options, no header is looked for and every row is kept."""
    suffix = path.suffix.lower()
    if suffix in (".xlsx", ".xlsm"):
        return _read_sheet(path, options)
    if suffix in (".parquet", ".pq"):
        return read_parquet(path)
    if suffix in _NOT_TEXT:
        raise InputError(f"the file type {suffix!r} is not read; save a table as .csv, .csv.gz, .xlsx or .parquet")
    return read_delimited(path, options)


def _read_sheet(path: Path, options: ReadOptions | None) -> Table:
    with needing("openpyxl"):
        from benchopt_massca.files.workbooks import read_sheets, sheet_table

    sheets = read_sheets(path, options.sheet if options else None)
    if len(sheets) == 1:
        return sheet_table(*sheets.popitem(), options)
    tables, promise = {}, {}
    for name, grid in sheets.items():
        try:
            tables[name] = sheet_table(name, grid, options or ReadOptions())
            promise[name] = promise_of(tables[name])
        except InputError:  # notes, or a bare matrix
            promise[name] = int(sum(sum(isinstance(cell, int | float) for cell in row) > 1 for row in grid) > 1)
    best = [name for name in sheets if promise[name] == max(promise.values())]
    if len(best) != 1 or best[0] not in tables:
        raise InputError(f"cannot tell which sheet to read: found {best or 'none with data'}; pass --sheet")
    table = tables[best[0]] if options else sheet_table(best[0], sheets[best[0]], None)
    table.how += f" of {len(sheets)}"
    return table
