"""Opening a store: to read it without leaving a trace, or to write it under a lock."""

import os
import shutil
import sqlite3
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

from benchopt_massca.errors import InputError, StoreError
from benchopt_massca.store.migration import migrate
from benchopt_massca.store.schema import FILE_NAME, FORMAT_VERSION, SCHEMA, format_of


def store_file(place: str | os.PathLike[str]) -> Path:
    """A store is named by its folder, or by the file itself."""
    path = Path(place) if Path(place).is_file() else Path(place, FILE_NAME)
    if not path.is_file():
        raise InputError(f"{place} holds no {FILE_NAME}; give the --out folder of a `massca run`")
    return path


@contextmanager
def reading(place: str | os.PathLike[str]) -> Iterator[sqlite3.Connection]:
    """In today's format, whichever the file has. Nothing in its folder changes, so that may be read-only."""
    path = store_file(place)
    with ExitStack() as stack:
        try:
            address = _recoverable_copy(path, stack) or f"{path.resolve().as_uri()}?mode=ro"
            connection = stack.enter_context(closing(sqlite3.connect(address, uri=True, timeout=30)))
            if not (version := format_of(connection, path)):
                raise InputError(f"{path} holds no runs")
            if version < FORMAT_VERSION:
                copy = stack.enter_context(closing(sqlite3.connect("")))  # in memory, spilling to a temporary file
                connection.backup(copy)
                migrate(connection := copy, version)
            connection.execute("BEGIN")  # so that several queries see one state of a store that is being written
            yield connection
        except (sqlite3.Error, OSError) as error:
            raise InputError(f"cannot read the result store in {place}: {error}") from None


def _recoverable_copy(path: Path, stack: ExitStack) -> str | None:
    """SQLite must write beside a store that a killed run left with a log, even to read it."""
    path = path.resolve()
    logs = [path.with_name(path.name + suffix) for suffix in ("-wal", "-journal")]

    def state() -> list[tuple[Path, int, int]]:
        return [(file, file.stat().st_size, file.stat().st_mtime_ns) for file in (path, *logs) if file.exists()]

    with path.open("rb") as file:
        expects_log = file.read(19)[18:] == b"\x02"
    with suppress(FileNotFoundError):
        if len(before := state()) > 1 or expects_log:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="massca-")))
            for each, *_ in before:
                shutil.copyfile(each, folder / each.name)
            if state() == before:  # otherwise a run is writing, and has made the files that SQLite needs
                return (folder / path.name).as_uri()
    return None


@contextmanager
def writing(folder: Path, say: Callable[[str], None]) -> Iterator[sqlite3.Connection]:
    """Holds the folder's lock, which the system releases however this process ends."""
    import fcntl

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
            if not (version := format_of(connection, path)):
                connection.executescript(SCHEMA)
            # The write-ahead log makes a commit cheap. It is folded back in at the end, leaving one file.
            connection.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL;")
            try:
                if 0 < version < FORMAT_VERSION:
                    migrate(connection, version)
                    say(f"upgraded {path} from store format {version} to {FORMAT_VERSION}")
                yield connection
            finally:
                with suppress(sqlite3.Error):
                    connection.rollback()  # executescript would commit what a failure left half done
                    connection.executescript("PRAGMA busy_timeout = 200; PRAGMA journal_mode = DELETE;")
        except sqlite3.Error as error:
            raise StoreError(
                f"cannot write to {path}: {error}. Is the disk full? The runs stored so far are intact, "
                "and the same command will resume"
            ) from None
