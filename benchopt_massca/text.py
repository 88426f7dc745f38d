"""Wording of messages, and safe display of text that users supplied."""

import difflib
import math
import sys
import unicodedata
from collections.abc import Iterable

_BIDI_CONTROLS = frozenset("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069")

NONE = "–"
STANDS_IN = " stands in for "


def printable(text: object) -> str:
    """Spell out control characters, so that text cannot steer a terminal or break a line."""
    text = str(text)
    if text.isprintable():
        return text
    return "".join(
        ascii(char)[1:-1] if unicodedata.category(char) in ("Cc", "Cs", "Zl", "Zp") or char in _BIDI_CONTROLS else char
        for char in text
    )


def spreadsheet_text(text: str) -> str:
    """A leading apostrophe keeps a spreadsheet from running the cell as a formula."""
    text = printable(text)
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text


def tell(message: str) -> None:
    """Print one line for the user, away from the data on standard output."""
    print(printable(message), file=sys.stderr)


def brief(value: object, limit: int = 80) -> str:
    text = repr(value)
    return text if len(text) <= limit else text[: limit - 1] + "…"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def unknown(kind: str, name: object, known: Iterable[str]) -> str:
    """The message for a name that is not among the known ones, with the nearest as a suggestion."""
    choices = sorted(known)
    nearest = difflib.get_close_matches(str(name).lower(), choices, n=1, cutoff=0.5)
    suggestion = f"; did you mean {nearest[0]!r}?" if nearest else "."
    return f"unknown {kind} {brief(name)}{suggestion} Choices: {', '.join(choices) or 'none'}"


def describe_exception(error: BaseException) -> str:
    """Type, message and the innermost line outside installed libraries, on one line."""
    import traceback
    from pathlib import Path

    package = str(Path(__file__).parent)
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if not frame.filename.startswith((package, "<frozen", sys.prefix + "/lib", sys.base_prefix + "/lib"))
    ]
    place = f" ({Path(frames[-1].filename).name}, line {frames[-1].lineno})" if frames else ""
    message = traceback.format_exception_only(error)[-1 - len(getattr(error, "__notes__", ()))].strip()
    return message[:2000] + place


def stand_in(substitute: str, usual: str, cause: str) -> str:
    """The message of a run on another library than usual, which every table then repeats."""
    return f"{substitute}{STANDS_IN}{usual}, which {cause}"


def percent(share: float, mark: str = "") -> str:
    if math.isnan(share):
        return NONE
    if abs(share) <= 1e-9:  # rounding
        return f"{mark}0%"
    if 0 < share < 1e-5:
        return "< 0.001%"
    return f"{mark}{share * 100:.{'2f' if abs(share) >= 1e-3 else '3f' if abs(share) >= 1e-5 else '1g'}}%"


def duration(seconds: float) -> str:
    if not math.isfinite(seconds):
        return NONE
    scale, unit = (1, "s") if seconds >= 0.9995 else (1e3, "ms")
    return f"{seconds * scale:.0f} {unit}" if seconds * scale >= 100 else f"{seconds * scale:.3g} {unit}"
