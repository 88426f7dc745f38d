"""Finding the delimiter, header and decimal mark of a table, and parsing it."""

import csv
import io
import itertools
import mmap
import re
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from benchopt_massca.errors import InputError
from benchopt_massca.files.decoding import map_if_ascii, read_utf8
from benchopt_massca.files.names import AXES, role_of
from benchopt_massca.files.options import ReadOptions
from benchopt_massca.files.table import Table, parse_number
from benchopt_massca.text import brief

DELIMITERS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", " ": "space"}
SAMPLE_LINES = 200
LABEL_ROLES = (*AXES, "label")

Data = bytes | mmap.mmap


class _Layout(NamedTuple):
    delimiter: str
    rows: list[list[str]]  # the sample
    header: int  # its place in the sample; -1 for none


def read_table(path: Path, options: ReadOptions) -> Table:
    if path.suffix.lower() == ".xlsx":
        from benchopt_massca.files.workbooks import sheets_as_text

        sheets = sheets_as_text(path, options.sheet)
        tables = [name for name, data in sheets.items() if _named_header(_sample(data)) is not None]
        if len(tables := tables or list(sheets)) != 1:
            raise InputError(f"cannot tell which sheet to read: found {tables or 'none with data'}; pass --sheet")
        table = parse_table(sheets[tables[0]], options)
        table.how = f"sheet {tables[0]!r}"
        table.titles.append(tables[0])
        return table
    mapped = None if options.encoding else map_if_ascii(path)
    data, encoding = (mapped, "utf-8") if mapped else read_utf8(path, options.encoding)
    is_plain = encoding == "utf-8" and data.find(b"\n") >= 0 and b"\r\r" not in data[:10_000] and data[-1:] != b"\x1a"
    if not is_plain:  # \x1a is the end mark of old Windows tools
        data = re.sub(rb"\r+\n|\r", b"\n", data[:].removesuffix(b"\x1a"))
    table = parse_table(data, options, path if is_plain else None)
    table.how += "" if encoding == "utf-8" else f", {encoding}"
    return table


def parse_table(data: Data, options: ReadOptions, path: Path | None = None) -> Table:
    """`data` is UTF-8. `path` holds the same text, if any file does: pandas reads a file on several threads."""
    if isinstance(data, bytes) and 0 in data:
        raise InputError(f"row {data.count(10, 0, data.index(0)) + 1} holds zero bytes; is the file damaged?")
    lines = _sample(data)
    delimiter, rows, header = _find_layout(lines, options)
    start = 0
    for _ in range(header + 1):
        start = data.find(b"\n", start) + 1 or len(data)
    names = rows[header] if header >= 0 else []
    width = max(map(len, rows[max(header, 0) :]))
    comma = options.decimal == "comma" or (not options.decimal and _has_decimal_commas(data, start, delimiter))
    if delimiter == " ":
        _refuse_ragged(data[start:], header + 2, len(names) or width)
    names += [""] * (width - len(names))

    def parse(text_columns: Iterable[int]) -> Any:
        source, skipped = (path, 1) if path and header == 0 else (io.BytesIO(data[start:]), 0)
        if comma and delimiter == ",":  # pandas cannot parse quoted decimal commas between commas
            text_columns = range(width)
        types, mark = dict.fromkeys(text_columns, str), "," if comma and delimiter != "," else "."
        return _parse_body(
            source, header + 2, delimiter, names=range(width), skiprows=skipped, dtype=types, decimal=mark
        )

    # Inferred types are fastest, but only words and small integers survive them: 007, 1.10 and long ids do not.
    given = [name.strip().lower() for name in (options.label_columns or "").split(",")]
    labels = [
        c for c, name in enumerate(names) if header >= 0 and (role_of(name) in LABEL_ROLES or name.lower() in given)
    ]
    frame = parse([])
    sample = [cell for row in rows[header + 1 :] for column, cell in enumerate(row) if column in labels]
    if any(re.match(r"0\d", cell) for cell in sample) or any(_may_have_lost_digits(frame[c]) for c in labels):
        frame = parse(labels)
    for column in [column for column, name in enumerate(names) if not name]:
        if _blank(frame[column]).all() and (header >= 0 or column == width - 1):
            del frame[column]
    if frame.empty:
        raise InputError("there are no rows under the header")
    header_names = [names[column] for column in frame.columns]
    frame.columns = range(len(header_names))
    titles = [line.strip(delimiter + ' "') for line in lines[: max(header, 0)] if line.strip(delimiter + ' "')]
    how = f"{DELIMITERS[delimiter]}-separated{', decimal commas' if comma else ''}"
    return Table(header_names, frame, titles, how, comma, options.decimal is not None)


def _may_have_lost_digits(labels: Any) -> bool:
    if labels.dtype.kind == "f":
        return bool(((labels % 1 > 0) | (labels > 1e15)).any())
    return bool(labels.dtype == object)  # a mixture of text and numbers


def _sample(data: Data) -> list[str]:
    lines = itertools.islice(io.BytesIO(data[:4_000_000]), SAMPLE_LINES)
    return [line.decode(errors="ignore").rstrip("\r\n") for line in lines] or [""]


def _cells(line: str, delimiter: str) -> list[str]:
    line = re.sub(r"^\s*[#%]+ *(?=\w)", "", line)  # NumPy and MATLAB comment their headers out
    try:
        text = " ".join(line.split()) if delimiter == " " else line
        return [cell.strip() for cell in next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])]
    except csv.Error:
        return [line]


def _is_number(cell: str) -> bool:
    return bool(cell) and (parse_number(cell) is not None or parse_number(cell, decimal_comma=True) is not None)


def _named_header(lines: list[str], label: str | None = None) -> _Layout | None:
    """The first row that names a user column, is about as wide as the rows below, and sits on top of data."""
    for delimiter in DELIMITERS:
        rows = [_cells(line, delimiter) for line in lines]
        filled = [(number, row) for number, row in enumerate(rows) if sum(map(bool, row)) > 1]
        widths = sorted(sum(map(bool, row)) for _, row in filled)
        for (number, row), (_, below) in zip(filled, [*filled[1:], (0, ["0"])], strict=False):
            named = any(role_of(cell) in ("user", "label") or cell == label for cell in row)
            is_setting = sum(map(bool, row)) == 2 < widths[-1]  # a line such as "users, 30"
            if named and not is_setting and len(row) >= widths[len(widths) // 2] - 1 and any(map(_is_number, below)):
                return _Layout(delimiter, rows, number)
    return None


def _find_layout(lines: list[str], options: ReadOptions) -> _Layout:
    filled = [line for line in lines if line.strip()]
    if not filled:
        raise InputError("the file is empty")
    first_label = (options.label_columns or "").partition(",")[0].strip() or None
    if not options.no_header and (layout := _named_header(lines, first_label)):
        return layout
    splits = (d for d in DELIMITERS if 2 * sum(len(_cells(line, d)) > 1 for line in filled) > len(filled))
    delimiter = next(splits, ",")
    rows = [_cells(line, delimiter) for line in lines]
    if options.no_header:
        return _Layout(delimiter, rows, -1)
    counts = [sum(map(bool, row)) for row in rows]
    header = next((n for n, count in enumerate(counts) if count > 1 and count >= max(counts) - 1), None)
    if header is None or (rows[header][0] and all(map(_is_number, filter(None, rows[header][1:])))):
        raise InputError(
            f"found no header; the table starts {brief(filled[0] if header is None else lines[header], 60)}. "
            "Name the columns (user, carrier, block and the value; or user and one per carrier), or pass "
            "--no-header for a bare matrix with a row per user"
        )
    return _Layout(delimiter, rows, header)


def _has_decimal_commas(data: Data, start: int, delimiter: str) -> bool:
    if data.find(b'"' if delimiter == "," else b",", start) < 0:
        return False
    body: bytes | memoryview = memoryview(data)[start:]
    if delimiter == ",":
        body = b" ".join(re.findall(rb'"\s*[+-]?[\d.]*,\d+(?:[eE][+-]?\d+)?\s*"', body))
    if delimiter == ";" and not re.search(rb"\d,\d{3}\.\d", body[:100_000]):
        return re.search(rb"\d,\d", body) is not None
    # Elsewhere 1,234 may be a thousand: it takes a number that cannot be.
    return re.search(rb"\d,(\d{1,2}|\d{4,})(?!\d)|(?<![\d,])0,\d|\d\.\d{3},\d", body) is not None


def _refuse_ragged(body: bytes, first_row: int, width: int) -> None:
    for number, line in enumerate(body.split(b"\n"), first_row):
        count = len(_cells(line.decode(), " ") if b'"' in line else line.split())
        if count not in (0, width):
            raise InputError(
                f"row {number} has {count} cells where {width} are expected; between spaces, write NaN for a blank"
            )


def _parse_body(source: Path | io.BytesIO, first_row: int, delimiter: str, **settings: Any) -> Any:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)  # mixed columns are read cell by cell later
            warnings.simplefilter("error", pd.errors.ParserWarning)
            frame = pd.read_csv(
                source,
                sep=r"\s+" if delimiter == " " else delimiter,
                index_col=False,
                skip_blank_lines=False,
                skipinitialspace=True,
                keep_default_na=False,
                na_values=["", "nan", "NaN"],
                **settings,
            )
    except (pd.errors.ParserError, pd.errors.ParserWarning) as error:
        cause = str(error).strip().rpartition("C error: ")[2]
        cause = re.sub(r"(line|row) (\d+)", lambda m: f"row {int(m[2]) + first_row - (m[1] == 'line')}", cause)
        raise InputError(f"the rows do not line up: {cause}") from None
    frame.index += first_row
    first, *others = sorted(frame.columns, key=lambda column: frame[column].dtype.kind not in "iuf")  # cheapest first
    empty = _blank(frame[first])
    for column in others:
        if empty.any():
            empty = empty & _blank(frame[column])
    return frame[~empty] if empty.any() else frame


def _blank(cells: Any) -> Any:
    if cells.dtype.kind in "biuf":
        return cells.isna()
    return cells.isna() | cells.isin([cell for cell in cells.unique() if not str(cell).strip()])
