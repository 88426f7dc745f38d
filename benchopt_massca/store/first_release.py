"""Recognising the solvers of runs that release 0.1.0 stored, whose keys also covered the framework's source."""

import json
import sqlite3
import tomllib
from functools import cache
from pathlib import Path
from typing import Any

from benchopt_massca.planning.recipe import Recipe
from benchopt_massca.planning.sources import digest_of, minor_versions


@cache
def _release() -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_suffix(".toml").read_text())


def old_frameworks(db: sqlite3.Connection) -> dict[str, dict[str, str]]:
    """The digest that release 0.1.0 gave itself under each set of library versions that the store has seen."""
    if not db.execute("SELECT 1 FROM settings WHERE name = 'had format 1'").fetchone():
        return {}
    sessions = [json.loads(text)["versions"] for (text,) in db.execute("SELECT DISTINCT provenance FROM sessions")]
    return {digest_of(list(_release()["framework"].items()), versions): versions for versions in sessions}


def old_keys(recipe: Recipe, frameworks: dict[str, dict[str, str]]) -> list[str]:
    """What that release would have called this very solver."""
    code, settings, contents, libraries = recipe.ingredients
    return [
        digest_of(framework, _release()["unchanged"].get(code, code), recipe.label, settings, contents)
        for framework, versions in frameworks.items()
        if minor_versions(versions, libraries) == libraries
    ]
