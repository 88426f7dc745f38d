"""Specs: `name`, `name[key=value,key=value]`, and grids such as `name[key=10|20]`."""

import itertools
import math
import re
from typing import Any

from benchopt_massca.errors import InputError
from benchopt_massca.limits import MAX_GRID
from benchopt_massca.text import brief

_VALUE = r"""\s*(?:"[^"]*"\s*|'[^']*'\s*|[^,|"'\s\[\]][^,|\[\]]*)"""
_SETTING = re.compile(rf"\s*(\w+)\s*=({_VALUE}(?:\|{_VALUE})*)(?:,|\Z)")


def parse_spec(spec: str) -> tuple[str, list[dict[str, Any]]]:
    """The name, and the settings (as text) at each point of the grid."""
    if spec.isidentifier():
        return spec, [{}]
    shape = re.fullmatch(r"(.+?\.py|[^\[\]]+)(?:\[(.*)\])?", spec.strip(), re.DOTALL)
    if shape is None:
        raise InputError(f"cannot read the spec {brief(spec)}; write name or name[key=value,key=value]")
    name, rest = shape[1].strip(), (shape[2] or "").strip()
    axes: dict[str, list[str]] = {}
    while rest.strip():
        setting = _SETTING.match(rest)
        if setting is None:
            raise InputError(f"cannot read {brief(rest)} in the spec {brief(spec)}; write key=value")
        if setting[1] in axes:
            raise InputError(f"{setting[1]!r} is set twice in the spec {brief(spec)}")
        values = (value.strip() for value in re.findall(_VALUE, setting[2]))
        axes[setting[1]] = [value[1:-1] if value[0] in "\"'" else value for value in values]
        rest = rest[setting.end() :]
    if (points := math.prod(map(len, axes.values()))) > MAX_GRID:
        raise InputError(f"the grid {brief(spec)} has {points:,} points, above the limit of {MAX_GRID:,}")
    return name, [dict(zip(axes, point, strict=True)) for point in itertools.product(*axes.values())]
