"""Allocations to files and from files, for solvers in other languages."""

import csv
import json
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from benchopt_massca.arrays import Floats, Ints
from benchopt_massca.disk.atomic import known_suffix, replacing
from benchopt_massca.disk.containers import CONTAINER_SUFFIXES, open_container, write_container
from benchopt_massca.errors import InputError, InvalidAllocation, naming
from benchopt_massca.files.decoding import read_text
from benchopt_massca.files.options import ReadOptions
from benchopt_massca.files.problems import TABLE_SUFFIXES, ProblemFile
from benchopt_massca.files.table import Table, parse_number
from benchopt_massca.files.table_reader import columns_by_role
from benchopt_massca.files.table_text import read_table
from benchopt_massca.model.allocation import IDLE, Allocation
from benchopt_massca.plugins.parameters import spell
from benchopt_massca.text import brief, spreadsheet_text

WRITABLE_SUFFIXES = (".csv", ".json", *CONTAINER_SUFFIXES)


def write_allocation(path: Path, allocation: Allocation, source: ProblemFile) -> None:
    """CSV has a row for each block, in the problem file's labels. The other formats hold `owner`."""
    suffix = known_suffix(path, WRITABLE_SUFFIXES)
    if suffix in CONTAINER_SUFFIXES:
        write_container(path, {"owner": allocation.owner, "index_base": np.array(0)})
        return
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        if suffix == ".json":
            json.dump({"owner": allocation.owner.tolist(), "index_base": 0}, file)
            return
        users, carriers, blocks = ([spreadsheet_text(str(label)) for label in axis] for axis in source.labels)
        writer = csv.writer(file)
        writer.writerow(["carrier", "block", "user"])
        for (carrier, block), user in np.ndenumerate(allocation.owner):
            writer.writerow([carriers[carrier], blocks[block], "" if user == IDLE else users[user]])


def read_allocation(path: Path, source: ProblemFile, index_base: int | None = None) -> Allocation:
    """`index_base` 1 means that numbers count from 1, with 0 for idle."""
    with naming(path):
        suffix = known_suffix(path, (".json", *CONTAINER_SUFFIXES, *TABLE_SUFFIXES))
        if suffix in TABLE_SUFFIXES:
            if _has_words(path):
                return _from_rows(read_table(path, ReadOptions()), source, index_base)
            table = read_table(path, ReadOptions(no_header=True))
            stored = {"owner": np.column_stack([table.numbers(column) for column in table.frame.columns])}
        else:
            stored = _json_arrays(path) if suffix == ".json" else _container_arrays(path)
        if "owner" not in stored:
            return _from_shares(stored["alpha"], source)
        owner, users = stored["owner"], source.problem.users
        if index_base is None and "index_base" in stored:
            if stored["index_base"].size != 1 or stored["index_base"].item() not in (0, 1):
                raise InputError(f"index_base must be 0 or 1, got {brief(stored['index_base'].tolist())}")
            index_base = int(stored["index_base"].item())
        if index_base is None and not (owner == IDLE).any() and (suffix == ".mat" or (owner == users).any()):
            raise InputError(
                "owner may count users from 0 (-1 is idle) or from 1 (0 is idle); pass --index-base 0 or 1"
            )
        return Allocation(np.where(np.isnan(owner), IDLE, owner - (index_base or 0)))


def _has_words(path: Path) -> bool:
    return path.suffix.lower() == ".xlsx" or any(
        parse_number(cell) is None for cell in re.split(r"[\s,;|]", read_text(path)[:2000])[:-1]
    )


def _json_arrays(path: Path) -> dict[str, Floats]:
    try:
        document = json.loads(read_text(path))
        document = document if isinstance(document, dict) else {"owner": document}
        stored = {name: np.array(document[name], float) for name in ("owner", "index_base") if name in document}
    except (ValueError, TypeError, RecursionError, OverflowError) as error:
        raise InputError(f"cannot read it as a JSON matrix of owners: {error}") from None
    if "owner" not in stored:
        raise InputError(f"it has no key 'owner': found {brief(list(document))}")
    return stored


def _container_arrays(path: Path) -> dict[str, Floats]:
    with open_container(path) as variables:
        if list(variables) == [""]:
            return {"owner": variables[""].read()}
        if not {"owner", "alpha"} & set(variables):
            found = ", ".join(map(str, variables.values()))
            raise InputError(f"it has no variable 'owner' or 'alpha': found {found}")
        return {name: variables[name].read() for name in ("owner", "alpha", "index_base") if name in variables}


def _from_shares(alpha: Floats, source: ProblemFile) -> Allocation:
    """The paper's α[user, carrier, block]."""
    shape = source.problem.shape
    if alpha.shape + (1,) * (3 - alpha.ndim) != shape:
        raise InvalidAllocation(f"alpha must have shape {shape}, got shape {alpha.shape}")
    alpha = alpha.reshape(shape)
    if (broken := ~(np.minimum(np.abs(alpha), np.abs(alpha - 1)) < 1e-6)).any():
        raise InvalidAllocation(f"alpha{np.argwhere(broken)[0].tolist()} is {alpha[broken][0]}, not 0 or 1")
    held = alpha > 0.5
    if (shared := held.sum(axis=0) > 1).any():
        carrier, block = np.argwhere(shared)[0]
        holders = np.flatnonzero(held[:, carrier, block]).tolist()
        raise InvalidAllocation(f"block {block} of carrier {carrier} is given to several users: {holders}")
    return Allocation(np.where(held.any(axis=0), held.argmax(axis=0), IDLE))


def _from_rows(table: Table, source: ProblemFile, index_base: int | None) -> Allocation:
    roles = columns_by_role(table)
    for role in ("user", "carrier", "block")[: 2 + (source.problem.blocks > 1)]:
        if role not in roles:
            raise InputError(f"no column is named {role}: found {brief(table.header)}")
    labels = source.labels
    if index_base is not None:
        labels = tuple(range(index_base, index_base + length) for length in source.problem.shape)
    idle = {"": IDLE, str((index_base or 0) - 1): IDLE}
    user = _look_up(table, roles["user"], labels[0], idle)
    carrier = _look_up(table, roles["carrier"], labels[1], {})
    block = _look_up(table, roles["block"], labels[2], {}) if "block" in roles else np.zeros_like(user)
    owner = np.full(source.problem.shape[1:], IDLE)
    owner[carrier, block] = user
    if (clash := owner[carrier, block] != user).any():
        row = int(clash.argmax())
        raise InvalidAllocation(
            f"row {table.frame.index[row]}: block {labels[2][block[row]]} of carrier {labels[1][carrier[row]]} "
            "is given to another user on a later row"
        )
    return Allocation(owner)


def _look_up(table: Table, column: int, labels: Sequence[object], known: dict[str, int]) -> Ints:
    # A label such as 2.40 comes back as the number 2.4 if the whole column looks numeric.
    numbers = {position: parse_number(label) for position, label in enumerate(labels)}
    known = known | {spell(number): position for position, number in numbers.items() if number is not None}
    for spelling in (spreadsheet_text, str):
        known.update({spelling(str(label)): position for position, label in enumerate(labels)})
    codes, texts = table.texts(column)
    for code, text in enumerate(texts):
        if text not in known:
            raise InputError(
                f"{table.place(int((codes == code).argmax()), column)}: {brief(text)} is not among the problem's "
                f"labels, {labels[0]} to {labels[-1]}; if the file counts from 0 or 1, pass --index-base"
            )
    return np.array([known[text] for text in texts])[codes]
