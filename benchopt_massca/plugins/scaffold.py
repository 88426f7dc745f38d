"""Starter files for new plug-ins."""

import re
from pathlib import Path
from string import Template
from typing import Any

from benchopt_massca.errors import InputError
from benchopt_massca.plugins.discovery import Kind, catalogue, origin


def write_starter(kind: Kind[Any], name: str) -> Path:
    """Write a working plug-in where discovery will find it. Nothing is ever overwritten."""
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_-]{0,63}", name):
        raise InputError(f"a name is a letter and up to 63 more letters, digits, - and _; got {name!r}")
    if taken := catalogue(kind).plugins.get(name):
        raise InputError(f"the {kind.noun} name {name!r} is taken by {origin(taken[0])}; choose another")
    path = Path(kind.folder, name.replace("-", "_") + ".py")
    class_name = "".join(word.capitalize() for word in re.split(r"[-_]", name)) + kind.base.__name__
    template = Template(Path(__file__).with_name(f"{kind.noun}.template").read_text())
    try:
        path.parent.mkdir(exist_ok=True)
        with path.open("x") as file:
            file.write(template.substitute(name=name, class_name=class_name))
    except OSError as error:
        raise InputError(f"cannot create {path}: {error.strerror}") from None
    return path
