"""Writes docs/api.md from the docstrings: `make docs`."""

import inspect
import re
from pathlib import Path

import benchopt_massca

PAGE = Path(__file__).with_suffix(".md")
HEAD = """# API reference

Every name here is imported from `benchopt_massca`, which also has `__version__`. The page is made from the
docstrings, so `help()` says the same.
"""
ALIASES = {"Whole": "The type of a parameter that is a whole number, 0 or more: `rounds: Whole = 3`."}


def signature(item: object) -> str:
    """Without the types, which the text gives in words."""
    if inspect.isclass(item) and issubclass(item, Exception | benchopt_massca.Solver | benchopt_massca.Generator):
        return ""
    parameters = [
        p.replace(annotation=p.empty) for p in inspect.signature(item).parameters.values() if p.name != "self"
    ]
    return str(inspect.Signature(parameters)).replace("=<factory>", "={}")


def prose(item: object) -> str:
    text = re.sub(r"\n {8}", " ", inspect.getdoc(item) or "")
    text = re.sub(r"^ {4}(\**\w+): ", r"- `\1`: ", text, flags=re.MULTILINE)
    return text.replace("Args:\n", "").replace("Attributes:\n", "Attributes:\n\n")


def entry(name: str) -> str:
    if name in ALIASES:
        return f"## `{name}`\n\n{ALIASES[name]}"
    item = getattr(benchopt_massca, name)
    call = f"```text\n{name}{signature(item)}\n```" if signature(item) else ""
    parts = [f"## `{name}`", call, prose(item)]
    for key, member in vars(item).items() if inspect.isclass(item) else ():
        is_method = inspect.isfunction(member) or isinstance(member, classmethod)
        if key[0] != "_" and (is_method or hasattr(member, "__get__")) and member.__doc__:
            parts += [f"### `{name}.{key}{signature(getattr(item, key)) if is_method else ''}`", prose(member)]
    return "\n\n".join(filter(None, parts))


def page() -> str:
    return (
        "\n".join([HEAD, *(entry(name) + "\n" for name in sorted(benchopt_massca.__all__, key=str.lower))]).strip()
        + "\n"
    )


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
