"""Reading a table as long (a row per block) or wide (a row per user, a column per carrier)."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from benchopt_massca.arrays import Floats, Ints
from benchopt_massca.errors import InputError
from benchopt_massca.files.contents import Contents
from benchopt_massca.files.names import AXES, quantities_in, role_of, words_in
from benchopt_massca.files.options import ReadOptions
from benchopt_massca.files.quantities import SENTINELS, check_values, settle_quantity
from benchopt_massca.files.table import SUMMARIES, Table
from benchopt_massca.files.table_text import read_table
from benchopt_massca.limits import check_size
from benchopt_massca.plugins.parameters import spell
from benchopt_massca.text import brief, unknown

_NUMBERED_USER = re.compile(r"(ue|user)[\W_]*\d+", re.IGNORECASE)
_NUMBERED_BLOCK = re.compile(r"(?<![a-z])(p?rb|block)[\W_]*\d", re.IGNORECASE)
_NOT_CARRIERS = SUMMARIES | {"min", "max", "value", "time", "freq", "frequency", "distance", "rate", "gain", "power"}
_BAND = re.compile(r"(b|n|band|cc|ch|channel|carrier|lte|nr|f)?[\W_]*\d[\d.,]*[\W_]*([mg]hz)?", re.IGNORECASE)


def read_rows(path: Path, options: ReadOptions) -> Contents:
    table = read_table(path, options)
    if options.no_header:
        return _read_wide(table, {}, [], options, path)
    for column, name in enumerate(table.header[1:], 1):
        if not name:
            row = int(table.frame[column].notna().to_numpy().argmax())
            raise InputError(f"{table.place(row, column)}: there are cells here, but the column has no name")
    roles = columns_by_role(table)
    if "user" not in roles and sum(bool(_NUMBERED_USER.fullmatch(name)) for name in table.header) > 1:
        raise InputError(f"the columns {brief(table.header)} are users; transpose the table to a row per user")
    if "carrier" in roles:
        return _read_long(table, roles, options, path)
    if "block" in roles or options.variable:
        raise InputError(f"a long table needs a column named carrier or CC: found {brief(table.header)}")
    return _read_wide(table, roles, _label_columns(table, roles, options), options, path)


def columns_by_role(table: Table) -> dict[str, int]:
    roles: dict[str, int] = {}
    # M0, M1, M2 are carriers, not a system cap and two strangers.
    series = [re.sub(r"\d+", "0", name.lower()) for name in table.header]
    for column, name in enumerate(table.header):
        if (role := role_of(name)) in (None, "label") or (series.count(series[column]) > 1 and "0" in name):
            continue
        if role in roles:
            raise InputError(f"both {table.header[roles[role]]!r} and {name!r} name the {role}; rename one")
        roles[str(role)] = column
    return roles


def _named_columns(table: Table, names: str) -> list[int]:
    known = [name.lower() for name in table.header]
    wanted = [name.strip() for name in names.split(",")] if names.lower() not in known else [names]
    for name in wanted:
        if name.lower() not in known:
            raise InputError(unknown("column", name, table.header))
    return [known.index(name.lower()) for name in wanted]


def _read_long(table: Table, roles: dict[str, int], options: ReadOptions, path: Path) -> Contents:
    if "user" not in roles and not options.label_columns:
        raise InputError(f"no column is named user or UE: found {brief(table.header)}; pass --label-columns")
    users = _named_columns(table, options.label_columns) if options.label_columns else [roles["user"]]
    rest = [column for column in range(len(table.header)) if column not in [*roles.values(), *users]]
    candidates = (
        _named_columns(table, options.variable)
        if options.variable
        else [column for column in rest if quantities_in(table.header[column])]
        or [c for c in rest if table.header[c] and not role_of(table.header[c]) and not table.is_text(c)]
    )
    if len(candidates) != 1:
        found = [table.header[column] for column in candidates or range(len(table.header))]
        raise InputError(f"cannot tell which column holds the values: found {brief(found, 200)}; pass --variable")
    column = candidates[0]
    quantity = settle_quantity(options.quantity, [table.header[column], *table.titles, path.stem])
    numbers = table.numbers(column)
    check_values(numbers, quantity, lambda row: table.place(row, column))

    axis_columns = [users, *([roles[axis]] for axis in AXES[1:] if axis in roles)]
    positions, labels = zip(*(table.positions(columns, counted=True) for columns in axis_columns), strict=True)
    shape = tuple(map(len, labels))
    longest = int(np.argmax(shape))
    largest = f"{table.place(int(positions[longest].argmax()), axis_columns[longest][0])}: {labels[longest][-1]}"
    check_size(shape, f"the table (its largest label is at {largest})")
    cells = np.ravel_multi_index(positions, shape)

    def gather(numbers: Floats, column: int) -> Floats:
        spread = _scatter(numbers, cells, int(np.prod(shape)), lambda row: table.place(row, column))
        return spread.reshape(*shape[:2], -1)

    extras = _extras(table, roles, positions[0], labels[0])
    if "noise_dbm" in roles:
        extras["noise_dbm"] = gather(_filled(table, roles["noise_dbm"], numbers), roles["noise_dbm"])
    ignored = [table.header[other] for other in rest if other != column and table.header[other]]
    how = f"a long table ({table.how}), column {table.header[column]!r}"
    how += f" (ignoring {brief(ignored)})" if ignored else ""
    return Contents(gather(numbers, column), quantity, (*labels, range(1))[:3], how, extras)


def _label_columns(table: Table, roles: dict[str, int], options: ReadOptions) -> list[int]:
    """The columns of a wide table that name the user. All the rest must clearly be carriers."""
    if options.label_columns:
        return _named_columns(table, options.label_columns)
    labels = [
        column
        for column, name in enumerate(table.header)
        if role_of(name) in ("user", "label") or not name or (not re.search(r"\d", name) and table.is_text(column))
    ]
    rest = [name for column, name in enumerate(table.header) if column not in [*labels, *roles.values()]]
    patterns = {re.sub(r"\d[\d.,]*", "0", name.lower()) for name in rest}
    only_words = labels and not any("0" in pattern or quantities_in(pattern) for pattern in patterns)
    only_words = only_words and not words_in(" ".join(rest)) & _NOT_CARRIERS
    if any(map(_NUMBERED_BLOCK.search, rest)):
        raise InputError(f"the columns {brief(rest)} are blocks, but a wide table has one per carrier; make it long")
    if len(patterns) > 1 and not only_words and not all(map(_BAND.fullmatch, rest)):
        raise InputError(
            f"cannot tell which of the columns {brief(rest, 200)} are carriers; for a wide table pass "
            "--label-columns with all that are not, and for a long one name a column carrier or CC"
        )
    # A saved row index would tie the users to the order of the rows.
    return [column for column in labels if table.header[column].lower() not in ("", "unnamed: 0")] or labels


def _read_wide(table: Table, roles: dict[str, int], labels: list[int], options: ReadOptions, path: Path) -> Contents:
    carriers = [
        column
        for column, name in enumerate(table.header)
        if options.no_header or (column not in [*labels, *roles.values()] and name and role_of(name) != "label")
    ]
    if not carriers:
        raise InputError(f"there is no column of values: found {brief(table.header)}")
    names: Sequence[object] = range(len(carriers)) if options.no_header else [table.header[c] for c in carriers]
    if len(set(names)) < len(names):
        raise InputError(f"the column {next(n for n in names if names.count(n) > 1)!r} appears twice")
    own_names = " ".join(table.header[column] for column in carriers)
    quantity = settle_quantity(options.quantity, [own_names, *table.titles, path.stem])
    rows = len(table.frame)
    check_size((rows, len(carriers)), "the table")
    numbers = np.column_stack([table.numbers(column) for column in carriers])

    def place(index: int) -> str:
        return table.place(index // len(carriers), carriers[index % len(carriers)])

    check_values(numbers, quantity, place)
    position, users = table.positions(labels, counted=False) if labels else (np.arange(rows), range(rows))
    cells = (position[:, None] * len(carriers) + np.arange(len(carriers))).ravel()
    values = _scatter(numbers.ravel(), cells, len(users) * len(carriers), place).reshape(len(users), -1, 1)
    extras = _extras(table, roles, position, users)
    if "noise_dbm" in roles:
        extras["noise_dbm"] = _per_user(table, roles["noise_dbm"], position, users)[:, None, None]
    how = f"a wide table ({table.how}), users by {'/'.join(table.header[c] for c in labels) or 'row'}, "
    how += f"carriers {', '.join(map(str, names if len(names) <= 6 else [*names[:2], '…', names[-1]]))}"
    return Contents(values, quantity, (users, names, range(1)), how, extras)


def _scatter(numbers: Floats, cells: Ints, size: int, place: Callable[[int], str]) -> Floats:
    """Put each number in its cell. Repeats must agree."""
    spread = np.full(size, np.nan)
    spread[cells] = numbers
    if size - np.count_nonzero(np.isnan(spread)) == len(numbers):  # no blanks and no repeats: the usual case
        return spread
    kept = spread[cells]
    differs = (kept != numbers) & ~(np.isnan(kept) & np.isnan(numbers))
    if differs.any():
        one = int(differs.argmax())
        same_value = (numbers == kept[one]) | (np.isnan(numbers) & np.isnan(kept[one]))
        other = int(((cells == cells[one]) & same_value).argmax())
        raise InputError(
            f"conflicting duplicates: {place(one)} has {spell(float(numbers[one]))}, but {place(other)} has "
            f"{spell(float(numbers[other]))} for the same entry"
        )
    return spread


def _filled(table: Table, column: int, values: Floats) -> Floats:
    numbers = table.numbers(column)
    if (absent := ~np.isfinite(numbers) & np.isfinite(values)).any():
        raise InputError(f"{table.place(int(absent.argmax()), column)}: a number is needed here")
    return numbers


def _extras(table: Table, roles: dict[str, int], position: Ints, users: Sequence[object]) -> dict[str, Floats]:
    extras: dict[str, Floats] = {}
    for role in ("weight", "user_cap", "system_cap", "cost_offset"):
        if role not in roles:
            continue
        column = roles[role]
        per_user = role in ("weight", "user_cap")
        stated = (
            _per_user(table, column, position, users) if per_user else _per_user(table, column, 0 * position, ["any"])
        )
        broken = (stated < 0) | np.isin(stated, SENTINELS)
        broken |= np.floor(stated) < stated if role.endswith("cap") else np.isinf(stated)
        if broken.any():
            value = float(stated[broken][0])
            row = int((table.numbers(column) == value).argmax())
            raise InputError(f"{table.place(row, column)}: {spell(value)} is not a valid {role}")
        extras[role] = stated if per_user else stated.squeeze()
    return extras


def _per_user(table: Table, column: int, position: Ints, users: Sequence[object]) -> Floats:
    """A figure that each user must state on at least one of its rows. Users without rows get 1."""
    numbers = table.numbers(column)
    stated: Floats = np.ones(len(users))
    stated[position] = numbers
    if (stated[position] == numbers).all():  # the usual case, found quickly
        return stated
    rows = np.flatnonzero(~np.isnan(numbers))
    stated = _scatter(numbers[rows], position[rows], len(users), lambda i: table.place(int(rows[i]), column))
    if (absent := np.isnan(stated)[position]).any():
        row = int(absent.argmax())
        raise InputError(f"{table.place(row, column)}: it is blank on every row of user {users[position[row]]}")
    return np.where(np.isnan(stated), 1.0, stated)
