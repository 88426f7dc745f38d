"""The result store's file format, and opening it. docs/running.md describes the tables."""

import sqlite3
from pathlib import Path

from benchopt_massca.errors import InputError

FILE_NAME = "results.sqlite"
FORMAT_VERSION = 1
APPLICATION_ID = 0x4D534341  # "MSCA"

SCHEMA = f"""
BEGIN;
CREATE TABLE sessions (id INTEGER PRIMARY KEY, started TEXT, command TEXT, provenance TEXT);
CREATE TABLE instances (
    key TEXT PRIMARY KEY, dataset TEXT, version TEXT, seed INTEGER, name TEXT, generator TEXT, parameters TEXT,
    current INTEGER, reference TEXT,
    digest TEXT, users INTEGER, carriers INTEGER, blocks INTEGER, cost_offset REAL
);
CREATE INDEX instances_by_dataset ON instances (dataset);
CREATE TABLE methods (
    key TEXT PRIMARY KEY, code TEXT, label TEXT, name TEXT, parameters TEXT, time_limit REAL, memory_limit INTEGER
);
CREATE TABLE imports (dataset TEXT, method TEXT, path TEXT, digest TEXT, PRIMARY KEY (dataset, method, path, digest));
CREATE TABLE current_solvers (dataset TEXT, label TEXT, method TEXT, PRIMARY KEY (dataset, label));
CREATE TABLE runs (
    instance TEXT, method TEXT, is_reference INTEGER, session INTEGER,
    status TEXT, message TEXT, value REAL, bound REAL, seconds REAL, cpu_seconds REAL, peak_memory INTEGER,
    repeats INTEGER, users_served INTEGER, fairness REAL, cpu TEXT, transient INTEGER,
    progress TEXT, details TEXT, owner BLOB,
    PRIMARY KEY (instance, method, is_reference)
);
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {FORMAT_VERSION};
COMMIT;
"""


def is_new(connection: sqlite3.Connection, path: Path) -> bool:
    """Whether the file is still empty. Raises `InputError` unless it is that, or a store that can be read."""
    try:
        application, version, tables = (
            connection.execute(query).fetchone()[0]
            for query in ("PRAGMA application_id", "PRAGMA user_version", "SELECT count(*) FROM sqlite_master")
        )
    except sqlite3.DatabaseError as error:
        raise InputError(f"cannot read {path} as a result store: {error}") from None
    if tables and application != APPLICATION_ID:
        raise InputError(f"{path} is a database, but not a result store")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has store format {version}, from a newer benchopt-massca; this one reads up to format "
            f"{FORMAT_VERSION}, so upgrade it"
        )
    return not tables


def open_for_reading(folder: Path) -> sqlite3.Connection:
    path = folder if folder.is_file() else folder / FILE_NAME
    if not path.is_file():
        raise InputError(f"{folder} holds no {FILE_NAME}; give the --out folder of a `massca run`")
    try:
        connection = sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True, timeout=30)
    except sqlite3.Error as error:
        raise InputError(f"cannot open {path}: {error}") from None
    try:
        if is_new(connection, path):
            raise InputError(f"{path} holds no runs")
    except InputError:
        connection.close()
        raise
    return connection
