"""Text files in whatever encoding they were saved."""

import codecs
import gzip
import mmap
import re
import zlib
from contextlib import suppress
from pathlib import Path

import numpy as np

from benchopt_massca.errors import InputError
from benchopt_massca.limits import MAX_TEXT_BYTES, check_bytes, check_size

SAMPLE_LINES = 200
"""How far down a table's header is looked for."""
_PIECE = 4_000_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path) -> bytes:
    """Unpacked, if it is gzipped."""
    try:
        check_bytes(path.stat().st_size)
        return _unpacked(path) if is_gzipped(path) else path.read_bytes()
    except (OSError, EOFError, zlib.error) as error:
        cause = getattr(error, "strerror", None) or f"it is damaged or cut short ({error})"
        raise InputError(f"cannot read it: {cause}") from None


def is_gzipped(path: Path) -> bool:
    if not path.is_file():  # a pipe can be read only once
        return False
    with path.open("rb") as file:
        return file.read(2) == b"\x1f\x8b"


def _unpacked(path: Path) -> bytes:
    size = lines = 0
    with gzip.open(path) as file:
        while piece := file.read(_PIECE):  # measured first, so that a refusal takes no memory
            breaks = piece.count(b"\n") or piece.count(b"\r")
            if not breaks and len(piece) == _PIECE:
                raise InputError(f"it is too large: it unpacks to a line of over {_PIECE:,} bytes")
            size, lines = size + len(piece), lines + breaks
            check_bytes(size)
            check_size((max(lines - SAMPLE_LINES, 0),), "the unpacked table")
        file.seek(0)
        return file.read(size)


def read_utf8(path: Path, encoding: str | None = None) -> tuple[bytes, str]:
    """The file as UTF-8 without a byte-order mark, and the encoding that it was read in.

    What is neither marked nor valid UTF-8 is read as Windows-1252. A wrong guess there can garble
    names, but keeps them distinct and changes no number.
    """
    data = read_bytes(path)
    if encoding is None:
        encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and 8 * data[:200].count(0) > len(data[:200]):
        even, odd = data[:200:2].count(0), data[1:200:2].count(0)
        if min(even, odd) * 4 > max(even, odd):
            raise InputError("this is not a text file: it holds zero bytes")
        encoding = "utf-16-be" if even > odd else "utf-16-le"
    if encoding is None and data.isascii():
        return data, "utf-8"
    for attempt in [encoding] if encoding else ["utf-8", "cp1252", "latin-1"]:
        try:
            return data.decode(attempt).lstrip("\ufeff").encode(), attempt
        except (LookupError, TypeError):
            raise InputError(f"unknown encoding {encoding!r}") from None
        except UnicodeError as error:
            failure = error
            if not encoding and attempt == "utf-8" and re.search(rb"\xc3[\x80-\xbf]", data):
                row = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
                raise InputError(f"it looks like UTF-8, but row {row} is not; mend it or pass --encoding") from None
    raise InputError(f"it is not valid {encoding}: {failure}")


def map_if_ascii(path: Path) -> mmap.mmap | None:
    """A large plain file without copying it, which would take a third of the time of parsing it."""
    with suppress(OSError, ValueError), path.open("rb") as file:
        if 1_000_000 < path.stat().st_size <= MAX_TEXT_BYTES:
            data = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
            if np.frombuffer(data, np.int8).min() > 0:
                return data
    return None


def read_text(path: Path) -> str:
    return read_utf8(path)[0].decode()
