"""Writing to a result store. Each run is committed as it ends, and none is ever deleted but to be retried."""

import fcntl
import json
import os
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import asdict, replace
from datetime import UTC, datetime
from pathlib import Path

from benchopt_massca.errors import InputError, StoreError
from benchopt_massca.planning.plan import Plan
from benchopt_massca.planning.provenance import provenance
from benchopt_massca.planning.sources import file_digest
from benchopt_massca.planning.tasks import Dataset, Method, Record, Task
from benchopt_massca.solving.result import FAILED
from benchopt_massca.store.schema import FILE_NAME, SCHEMA, is_new

NOT_REPEATABLE = (
    "the generator gave another instance for this seed than it gave before; "
    "draw all randomness from np.random.default_rng(seed)"
)
_UPSERT_INSTANCE = """
INSERT INTO instances (key, dataset, version, seed, name, generator, parameters, current, reference)
VALUES (?, ?, ?, ?, ?, ?, ?, 1, ?)
ON CONFLICT (key) DO UPDATE SET
    current = 1, version = excluded.version, seed = excluded.seed, reference = coalesce(excluded.reference, reference)
"""
_RETIRE = (
    "INSERT OR IGNORE INTO methods SELECT key || :suffix, code, label, name, parameters, time_limit, memory_limit"
    " FROM methods WHERE key = :method",
    "UPDATE runs SET method = method || :suffix"
    " WHERE method = :method AND instance IN (SELECT key FROM instances WHERE dataset = :dataset)",
    # If the import was the generator's, every run goes, and the instance may come out differently.
    "UPDATE instances SET digest = NULL WHERE dataset = :dataset"
    " AND NOT EXISTS (SELECT 1 FROM runs WHERE instance = instances.key AND method NOT LIKE '%@%')",
    "DELETE FROM imports WHERE dataset = :dataset AND method = :method",
)


class Store:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._db = connection
        self._session: int | None = None

    def begin(self, plan: Plan, command: str) -> int:
        """Make the plan's versions of its datasets and solvers the current ones. Returns how many runs that hid."""
        with self._db:
            shown_before = self._count_shown()
            row = datetime.now(UTC).isoformat(timespec="seconds"), _storable(command), json.dumps(provenance())
            self._session = self._db.execute("INSERT INTO sessions VALUES (NULL, ?, ?, ?)", row).lastrowid
            for method in [*plan.solvers.values(), *([plan.reference] if plan.reference else [])]:
                self._add_method(method)
            for dataset in plan.datasets:
                self._add_dataset(dataset, plan)
            self._retire_changed_imports()
            return max(shown_before - self._count_shown(), 0)

    def _add_method(self, method: Method) -> None:
        recipe = method.recipe
        code, label = (recipe.key, _storable(recipe.label)) if recipe else ("", "known")
        setting = (recipe.name, recipe.parameters) if recipe else ("known", "{}")
        row = method.key, code, label, *setting, method.time_limit, method.memory_limit
        self._db.execute("INSERT OR IGNORE INTO methods VALUES (?, ?, ?, ?, ?, ?, ?)", row)
        # On every dataset, or else a mean over datasets would mix two versions of the solver.
        self._db.execute(
            "UPDATE current_solvers SET method = ? WHERE label = ? AND method IN"
            " (SELECT key FROM methods WHERE label = ? AND code != ?)",
            (method.key, label, label, code),
        )

    def _add_dataset(self, dataset: Dataset, plan: Plan) -> None:
        label, version, reference = _storable(dataset.label), dataset.version, plan.reference and plan.reference.key
        self._db.execute("UPDATE instances SET current = (version = ?) WHERE dataset = ?", (version, label))
        rows = (
            (i.key, label, version, i.seed, _storable(i.name), i.recipe.name, i.recipe.parameters, reference)
            for i in dataset.instances()
        )
        self._db.executemany(_UPSERT_INSTANCE, rows)
        current = [(label, _storable(solver), method.key) for solver, method in plan.solvers.items()]
        self._db.executemany("INSERT OR REPLACE INTO current_solvers VALUES (?, ?, ?)", current)

    def _retire_changed_imports(self) -> None:
        """File the runs whose unlisted imports have since changed under another key, so that they are redone."""
        db, suffix = self._db, f"@{self._session}"
        files = db.execute("SELECT DISTINCT path, digest FROM imports").fetchall()
        changed = [
            (path, digest) for path, digest in files if Path(path).is_file() and file_digest(Path(path)) != digest
        ]
        query = "SELECT dataset, method FROM imports WHERE path = ? AND digest = ?"
        for dataset, method in {owner for file in changed for owner in db.execute(query, file)}:
            row = {"dataset": dataset, "method": method, "suffix": suffix}
            for statement in _RETIRE:
                db.execute(statement, row)

    def _count_shown(self) -> int:
        query = (
            "SELECT count(*) FROM instances i JOIN current_solvers c ON c.dataset = i.dataset"
            " JOIN runs r ON r.instance = i.key AND r.method = c.method AND NOT r.is_reference WHERE i.current"
        )
        return int(self._db.execute(query).fetchone()[0])

    def finished(self, instance: str, retry_failed: bool) -> dict[tuple[str, bool], str]:
        """The status of each run on the instance that need not be redone, by method and `is_reference`."""
        query = "SELECT method, is_reference, status FROM runs WHERE instance = ? AND NOT transient"
        rows = self._db.execute(query, (instance,))
        return {(key, bool(role)): status for key, role, status in rows if not (retry_failed and status in FAILED)}

    def add(self, task: Task, record: Record) -> Record:
        """Returns the record as stored: an error if its instance was not the one that other runs saw."""
        db, instance = self._db, task.instance.key
        with db:
            owner = _storable(task.instance.dataset), task.method.key
            imports = [(*owner, _storable(path), digest) for path, digest in record.imported.items()]
            db.executemany("INSERT OR IGNORE INTO imports VALUES (?, ?, ?, ?)", imports)
            if record.facts is not None:
                (digest,) = db.execute("SELECT digest FROM instances WHERE key = ?", (instance,)).fetchone()
                if digest is None:
                    db.execute(
                        "UPDATE instances SET digest = :digest, users = :users, carriers = :carriers,"
                        " blocks = :blocks, cost_offset = :cost_offset WHERE key = :key",
                        asdict(record.facts) | {"key": instance},
                    )
                elif digest != record.facts.digest:
                    record = Record("error", NOT_REPEATABLE)
            row = vars(replace(record, message=_storable(record.message))) | {
                "instance": instance,
                "method": task.method.key,
                "is_reference": task.is_reference,
                "session": self._session,
            }
            del row["facts"], row["imported"]
            db.execute(f"INSERT OR REPLACE INTO runs ({', '.join(row)}) VALUES (:{', :'.join(row)})", row)
        return record


def _storable(text: str) -> str:
    return text.encode(errors="backslashreplace").decode()


@contextmanager
def open_store(folder: Path) -> Iterator[Store]:
    """Holds the folder's lock, which the system releases however this process ends."""
    path = folder / FILE_NAME
    with ExitStack() as stack:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            lock = os.open(folder / ".lock", os.O_WRONLY | os.O_CREAT, 0o666)
            stack.callback(os.close, lock)
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"another run is writing to {folder}; wait for it, or choose another --out") from None
        except OSError as error:
            raise InputError(f"cannot use {folder} as the output folder: {error.strerror}") from None
        try:
            connection = stack.enter_context(closing(sqlite3.connect(path, timeout=30)))
            if is_new(connection, path):
                connection.executescript(SCHEMA)
            # The write-ahead log makes a commit cheap. It is folded back in at the end, leaving one file.
            connection.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL;")
            try:
                yield Store(connection)
            finally:
                with suppress(sqlite3.Error):
                    connection.executescript("PRAGMA busy_timeout = 200; PRAGMA journal_mode = DELETE;")
        except sqlite3.Error as error:
            raise StoreError(
                f"cannot write to {path}: {error}. Is the disk full? The runs stored so far are intact, "
                "and the same command will resume"
            ) from None
