"""A table's cells as numbers or labels, with errors that say where."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from benchopt_massca.arrays import Bools, Floats, Ints
from benchopt_massca.errors import InputError
from benchopt_massca.files.names import natural_key
from benchopt_massca.files.quantities import SENTINELS
from benchopt_massca.plugins.parameters import spell
from benchopt_massca.text import brief

MISSING = frozenset(["", "nan", "-nan", "na", "n/a", "#n/a", "<na>", "null", "none", "-", "–", "—"])
_NUMBER = re.compile(r"[+-]?(inf(inity)?|(\d+\.?\d*|\.\d+)(e[+-]?\d+)?)", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([, '’]\d{3})+(\.\d*)?", re.ASCII)
SUMMARIES = frozenset(["total", "totals", "grand total", "sum", "mean", "average", "avg", "median", "std", "weight"])
_SWAP_MARKS = str.maketrans(",.", ".,")


def parse_number(cell: object, decimal_comma: bool = False, grouping_known: bool = False) -> float | None:
    """NaN for a blank, and None for anything that is not certainly one number."""
    if isinstance(cell, float):  # pandas parsed this part of a mixed column
        return cell
    text = " ".join(str(cell).lower().replace("−", "-").replace("∞", "inf").split())
    if text in MISSING:
        return np.nan
    text = text.translate(_SWAP_MARKS) if decimal_comma else text
    # A lone 1,234 could be a decimal or a thousand.
    if _GROUPED.fullmatch(text) and (grouping_known or "." in text or text.count(",") != 1):
        text = re.sub(r"[, '’]", "", text)
    return float(text) if _NUMBER.fullmatch(text) else None


def _fold(label: str) -> str:
    """Labels that differ only in case, spacing, Unicode form or a closing mark are one label."""
    return " ".join(unicodedata.normalize("NFKC", label).casefold().split()).rstrip(".:")


@dataclass
class Table:
    header: list[str]
    frame: Any
    """A DataFrame with columns 0, 1, ..., whose index is the row number in the file."""
    titles: list[str]
    """The text above the header."""
    how: str
    decimal_comma: bool = False
    decimal_given: bool = False

    def place(self, row: int, column: int) -> str:
        return f"row {self.frame.index[row]}, column {brief(self.header[column] or column + 1, 40)}"

    def numbers(self, column: int) -> Floats:
        cells = self.frame[column]
        if cells.dtype.kind in "iuf":
            return np.asarray(cells, dtype=np.float64)
        codes, texts = pd.factorize(cells, use_na_sentinel=False)
        parsed = [parse_number(text, self.decimal_comma, self.decimal_given) for text in texts]
        if None in parsed:
            code = parsed.index(None)
            text = str(texts[code])
            unclear = re.fullmatch(r"\s*[+-]?\d*[.,]\d+\s*", text)
            advice = "; the decimal mark is unclear, so mend it or pass --decimal point or comma" if unclear else ""
            place = self.place(int((codes == code).argmax()), column)
            raise InputError(f"{place}: {brief(text)} is not a number{advice}")
        return np.array(parsed, dtype=np.float64).take(np.asarray(codes, np.int64))

    def is_text(self, column: int) -> bool:
        """Whether the column holds words and no number."""
        if self.frame[column].dtype.kind in "iuf":
            return False
        cells = [str(cell).strip() for cell in self.frame[column].dropna().unique()]
        filled = [cell for cell in cells if cell.lower() not in MISSING]
        return bool(filled) and not any(re.match(r"[+−-]?([.,]?\d|inf\b)", cell.lower()) for cell in filled)

    def texts(self, column: int) -> tuple[Ints, list[str]]:
        """A code for each row, and the trimmed text that each code stands for."""
        codes, distinct = pd.factorize(self.frame[column])
        cells = [*distinct, *[None] * bool(codes.min() < 0)]  # blanks have the code -1, and so come last
        codes = codes % len(cells) if cells[-1] is None else codes
        texts = [
            "" if pd.isna(cell) else spell(cell) if isinstance(cell, float) else str(cell).strip() for cell in cells
        ]
        return codes, texts

    def positions(self, columns: Sequence[int], counted: bool) -> tuple[Ints, Sequence[object]]:
        """Each row's position along the axis that these columns label, and the labels in order.

        With `counted`, whole numbers from 0 or 1 are positions, and gaps among them are kept.
        All other labels are sorted, so that the order of the rows never matters.
        """
        cells = self.frame[columns[0]]
        is_index = counted and len(columns) == 1 and cells.dtype.kind == "i"
        if is_index and (first := int(cells.min())) in (0, 1) and (last := int(cells.max())) < min(SENTINELS):
            return cells.to_numpy() - first, range(first, last + 1)  # the usual case, found quickly
        codes, names = self.texts(columns[0])
        for column in columns[1:]:
            more_codes, more = self.texts(column)
            codes, pairs = pd.factorize(codes * len(more) + more_codes)
            names = [f"{names[pair // len(more)]}/{more[pair % len(more)]}" for pair in pairs]
        whole = [re.fullmatch(r"([+-]?\d{1,20})([.,]0*)?", name, re.ASCII) for name in names]
        labels: list[Any] = [int(match[1]) for match in whole if match]
        folded = [_fold(name) for name in names]
        self._refuse(
            codes, [not name.strip("/") for name in names], columns[0], names, "is blank (is the cell merged?)"
        )
        summaries = [
            fold.strip("/") in SUMMARIES or name in ("min", "max") for name, fold in zip(names, folded, strict=True)
        ]
        self._refuse(codes, summaries, columns[0], names, "looks like a summary row; remove or rename it")
        if counted and len(names) > len(labels) > len(names) / 2:
            self._refuse(codes, [not match for match in whole], columns[0], names, "stands among numbered ones")
        if not all(whole):
            spelling = dict(sorted(zip(folded, names, strict=True)))
            labels = [spelling[name] for name in folded]
            ordered = [spelling[name] for name in sorted(spelling, key=natural_key)]
        else:
            marks = [label < 0 or label in SENTINELS for label in labels]
            self._refuse(codes, marks, columns[0], names, 'is a logger\'s mark for "unknown", not a label')
            is_padded = any(re.match(r"0\d", name) for name in names)
            if counted and (first := min(labels)) <= 1 and max(labels) < 2**62:
                span = range(first, max(labels) + 1)
                digits = min(map(len, names))
                shown = [f"{label:0{digits}}" for label in span] if is_padded and len(span) < 10**6 else span
                return (np.array(labels) - first)[codes], shown
            ordered = sorted(set(labels))
            if is_padded:
                written = dict(zip(labels, names, strict=True))
                labels, ordered = [written[label] for label in labels], [written[label] for label in ordered]
        rank = {label: position for position, label in enumerate(ordered)}
        return np.array([rank[label] for label in labels])[codes], ordered

    def _refuse(self, codes: Ints, broken: list[bool], column: int, names: list[str], why: str) -> None:
        if any(broken):
            rows: Bools = np.array(broken)[codes]
            row = int(rows.argmax())
            raise InputError(f"{self.place(row, column)}: the label {brief(names[codes[row]])} {why}")
