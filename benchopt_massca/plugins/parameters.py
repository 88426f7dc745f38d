"""Typed class fields as the parameters of a plug-in."""

import math
import numbers
import os
import types
import typing
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, dataclass_transform, get_args, get_origin

from benchopt_massca.errors import InputError
from benchopt_massca.text import brief, unknown

REQUIRED: Any = object()
_TRUTHS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


@dataclass(frozen=True)
class Range:
    """Inclusive limits of a number: `rounds: Annotated[int, Range(1, 99)] = 3`.

    Args:
        low: The least value.
        high: The greatest value.
    """

    low: float
    high: float = math.inf

    def __str__(self) -> str:
        return f"of at least {self.low:g}" if self.high == math.inf else f"from {self.low:g} to {self.high:g}"


Count = Annotated[int, Range(1)]
Whole = Annotated[int, Range(0)]
Cap = Whole | None
Seconds = Annotated[float, Range(0)]


@dataclass_transform(kw_only_default=True, eq_default=False)
class Plugin:
    """A named class whose typed fields are set, and checked, by keyword."""

    name: ClassVar[str]

    def __init__(self, **given: Any) -> None:
        known = parameters_of(type(self))
        for key, value in checked_arguments(type(self), given).items():
            setattr(self, key, value)
        for key, (_, default) in known.items():
            if default is REQUIRED and key not in given:
                raise InputError(f"{self.name} needs the parameter {key!r}, as in {self.name}[{key}=...]")

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {label_of(self)}>"


def parameters_of(plugin: type) -> dict[str, tuple[Any, Any]]:
    """Each parameter's type and default, in the order declared."""
    return _declared(plugin)


@cache
def _declared(plugin: type) -> dict[str, tuple[Any, Any]]:
    try:
        hints = typing.get_type_hints(plugin, include_extras=True)
    except (NameError, TypeError) as error:
        raise InputError(f"the type of a parameter of {plugin.__name__} is not readable: {error}") from None
    return {
        key: (hint, getattr(plugin, key, REQUIRED))
        for key, hint in hints.items()
        if key != "name" and not key.startswith("_") and ClassVar not in (hint, get_origin(hint))
    }


def checked_arguments(plugin: type[Plugin], given: dict[str, Any]) -> dict[str, Any]:
    """The arguments converted to their declared types, in the order declared."""
    known, name = parameters_of(plugin), getattr(plugin, "name", plugin.__name__)
    for key in given:
        if key not in known:
            raise InputError(f"{name}: {unknown('parameter', key, known)}")
    return {key: converted(f"{name}: {key}", given[key], known[key][0]) for key in known if key in given}


def values_of(plugin: Plugin) -> dict[str, Any]:
    return {key: getattr(plugin, key) for key in parameters_of(type(plugin))}


def changed_values(plugin: Plugin) -> dict[str, Any]:
    known = parameters_of(type(plugin))
    return {key: value for key, value in values_of(plugin).items() if repr(value) != repr(known[key][1])}


def label_of(plugin: Plugin, shown: dict[str, Any] | None = None) -> str:
    """The spec of a plug-in, showing the given parameters or else those that differ from the default."""
    shown = changed_values(plugin) if shown is None else shown
    settings = ",".join(f"{key}={spell(value)}" for key, value in shown.items())
    return f"{plugin.name}[{settings}]" if settings else plugin.name


def canonical(values: dict[str, Any]) -> str:
    """Equal for equal parameters read from JSON, in any order, and with 10 or 10.0."""
    return repr(
        sorted((key, spell(value) if isinstance(value, float | int) else repr(value)) for key, value in values.items())
    )


def spell(value: Any) -> str:
    """A value as a spec would give it."""
    if value is None or isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, numbers.Real):
        return str(value).removesuffix(".0")
    if not isinstance(value, str | Path):
        return f"<{type(value).__name__}>"
    text = str(value)
    quote = "'" if '"' in text else '"'
    return quote + text + quote if set(text) & set(",|[]\"'") or text != text.strip() else text


def converted(what: str, value: Any, hint: Any) -> Any:
    try:
        return _convert(value, hint)
    except (ValueError, OverflowError):
        raise InputError(f"{what} must be {describe(hint)}, got {brief(value)}") from None


def describe(hint: Any) -> str:
    origin, arguments = get_origin(hint), get_args(hint)
    if origin is Annotated:
        return " ".join([describe(arguments[0]), *(str(x) for x in arguments[1:] if isinstance(x, Range))])
    if origin is Literal:
        return " or ".join(map(spell, arguments))
    if origin in (typing.Union, types.UnionType):
        return " or ".join(map(describe, arguments))
    words = {int: "a whole number", float: "a number", bool: "true or false", str: "text", Path: "a path"}
    return {**words, type(None): "none"}.get(hint, f"a {getattr(hint, '__name__', hint)} given from Python")


def _convert(value: Any, hint: Any) -> Any:
    origin, arguments = get_origin(hint), get_args(hint)
    word = value.strip().lower() if isinstance(value, str) else None
    if origin is Annotated:
        result = _convert(value, arguments[0])
        if all(limit.low <= result <= limit.high for limit in arguments[1:] if isinstance(limit, Range)):
            return result
    elif origin is Literal:
        for choice in arguments:
            if spell(choice).lower() == spell(value).lower():
                return choice
    elif origin in (typing.Union, types.UnionType):
        # None first, or `str | None` would keep "none" as text.
        for option in sorted(arguments, key=lambda option: option is not type(None)):
            with suppress(ValueError):
                return _convert(value, option)
    elif hint is type(None):
        if value is None or word == "none":
            return None
    elif hint is bool:
        if (key := str(value).strip().lower()) in _TRUTHS:
            return _TRUTHS[key]
    elif hint in (int, float):
        return _number(value, whole=hint is int)
    elif hint is Path:
        if isinstance(value, str | os.PathLike):
            return Path(value)
    elif hint is Any or not isinstance(origin or hint, type) or isinstance(value, origin or hint):
        return value
    raise ValueError(value)


def _number(value: Any, whole: bool) -> float:
    if isinstance(value, bool) or not isinstance(value, str | numbers.Real):
        raise ValueError(value)
    if whole:
        with suppress(ValueError):
            return int(str(value))
    number = float(value)
    if not math.isfinite(number) or (whole and not number.is_integer()):
        raise ValueError(value)
    return int(number) if whole else number
