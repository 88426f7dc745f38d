"""Excel workbooks, turned into text so that they are read like any other table."""

import csv
import io
import warnings
import zipfile
from collections.abc import Iterable, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from openpyxl import Workbook, load_workbook

from benchopt_massca.disk.atomic import replacing
from benchopt_massca.errors import InputError
from benchopt_massca.limits import check_size
from benchopt_massca.text import unknown

MAX_UNPACKED_BYTES = 500_000_000
MAX_ROWS = 1_048_576  # Excel's


def sheets_as_text(path: Path, wanted: str | None) -> dict[str, bytes]:
    """Each sheet with data, or only the wanted one, as tab-separated UTF-8."""
    try:
        with zipfile.ZipFile(path) as archive:
            if (size := sum(member.file_size for member in archive.infolist())) > MAX_UNPACKED_BYTES:
                raise InputError(f"it unpacks to {size:,} bytes, above the limit of {MAX_UNPACKED_BYTES:,}")
        with (
            warnings.catch_warnings(action="ignore"),  # about styles
            closing(load_workbook(path, read_only=True, data_only=True)) as results,
            closing(load_workbook(path, read_only=True)) as formulas,
        ):
            names = [sheet.title for sheet in results.worksheets]
            if wanted is not None and wanted not in names:
                raise InputError(unknown("sheet", wanted, names))
            sheets = {name: _as_text(results[name], formulas[name]) for name in names if wanted in (None, name)}
    except (InputError, MemoryError):
        raise
    except Exception as error:  # zip, XML and openpyxl each have their own
        raise InputError(f"cannot read it as a workbook: {getattr(error, 'strerror', None) or error}") from None
    return {name: text for name, text in sheets.items() if text.strip()}


def _as_text(results: Any, formulas: Any) -> bytes:
    for sheet in (results, formulas):
        sheet.reset_dimensions()  # writers often misstate them
    text, widest = io.StringIO(), 1
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    rows = zip(results.iter_rows(values_only=True), formulas.iter_rows(values_only=True), strict=True)
    for number, (row, typed) in enumerate(rows, 1):
        if row:
            widest = max(widest, len(row))
            check_size((number, widest), f"the sheet {results.title!r}")
        for value, formula in zip(row, typed, strict=True):
            if value is None and formula is not None and '""' not in str(formula):
                raise InputError(f"row {number}: the formula {formula} has no saved result; open and save the file")
        writer.writerow(" ".join(cell.split()) if isinstance(cell, str) else cell for cell in row)
    return text.getvalue().encode()


def write_workbook(path: Path, header: Sequence[str], rows: Iterable[Sequence[float]], count: int) -> None:
    if count >= MAX_ROWS:
        raise InputError(f"{count:,} rows do not fit in a sheet, which holds {MAX_ROWS:,}; write .csv or .npz")
    workbook = Workbook(write_only=True)
    sheet = workbook.create_sheet("problem")
    sheet.append(list(header))
    for row in rows:
        sheet.append(row)
    with replacing(path) as scratch:
        workbook.save(scratch)
