"""Runs and tables as CSV, JSON, Markdown, LaTeX and terminal text. Users' text stays text in each."""

import json
import math
import re
from collections.abc import Callable

import pandas as pd
from tabulate import tabulate

from benchopt_massca.scoring.summary import summarise
from benchopt_massca.scoring.text_tables import TextTable, leaderboards
from benchopt_massca.text import printable, spreadsheet_text

_LATEX = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # at the start of a row, these would be arguments of the line break
    "]": "{]}",
    "*": "{*}",
    "≤": r"$\leq$",
    "≥": r"$\geq$",
    "×": r"$\times$",
    "–": "--",
}


def export(results: pd.DataFrame, form: str, summary: bool = False) -> str:
    """CSV and JSON hold every run, or the `summary`. Markdown and LaTeX always hold the leaderboards."""
    if form in ("markdown", "latex"):
        render = as_markdown if form == "markdown" else as_latex
        return "\n\n".join(map(render, leaderboards(summarise(results)))) + "\n"
    frame = summarise(results) if summary else results
    if form == "json":
        rows = [{key: _json_value(value) for key, value in row.items()} for row in frame.to_dict("records")]
        return "[" + ",\n ".join(map(json.dumps, rows)) + "]\n"
    frame = frame.copy()
    for column in frame.select_dtypes(exclude=["number", "bool"]):
        frame[column] = frame[column].map(lambda cell: spreadsheet_text(cell) if isinstance(cell, str) else cell)
    return str(frame.to_csv(index=False, lineterminator="\n"))


def _json_value(value: object) -> object:
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _grid(table: TextTable, style: str, escape: Callable[[str], str]) -> str:
    align = ["left" if column in table.text_columns else "right" for column in range(len(table.header))]
    rows, header = ([[escape(cell) for cell in row] for row in table.rows], [escape(name) for name in table.header])
    return str(tabulate(rows, header, style, colalign=align if rows else None, disable_numparse=True))


def as_terminal(tables: list[TextTable]) -> str:
    blocks = [f"{printable(table.title)}\n{_grid(table, 'simple', printable)}".lstrip("\n") for table in tables]
    notes = dict.fromkeys(note for table in tables for note in table.notes)
    return "\n\n".join([*blocks, *(["\n".join(notes)] if notes else [])])


def as_markdown(table: TextTable) -> str:
    def escape(text: str) -> str:
        text = re.sub(r"([\\`*\[\]|~$]|(?<![^\W_])_|_(?![^\W_]))", r"\\\1", printable(text))
        return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")

    title = [f"**{escape(table.title)}**"] if table.title else []
    return "\n\n".join([*title, _grid(table, "pipe", escape), *map(escape, table.notes)])


def as_latex(table: TextTable) -> str:
    def escape(text: str) -> str:
        return "".join(_LATEX.get(character, character) for character in printable(text).replace("--", "-\0-"))

    def line(cells: list[str]) -> str:
        return " & ".join(map(escape, cells)) + r" \\"

    align = "".join("l" if column in table.text_columns else "r" for column in range(len(table.header)))
    caption = " ".join([escape(table.title).replace(",", r",\allowbreak{}") + ".", *map(escape, table.notes)])
    lines = [
        r"\begin{table*}",
        r"\centering\footnotesize\setlength{\tabcolsep}{4pt}",
        rf"\caption{{{caption}}}",
        rf"\begin{{tabular}}{{{align}}}",
        r"\toprule",
        line(table.header),
        r"\midrule",
        *map(line, table.rows),
        r"\bottomrule",
        r"\end{tabular}",
        r"\end{table*}",
    ]
    return "\n".join(lines).replace("\0", "{}")
