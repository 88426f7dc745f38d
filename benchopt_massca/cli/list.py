"""Show the solvers, datasets and suites, with their parameters"""

import textwrap
from argparse import ArgumentParser, Namespace
from typing import Any

from benchopt_massca.text import printable


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--verbose", "-v", action="store_true", help="also show what each parameter accepts")


def run(arguments: Namespace) -> int:
    from benchopt_massca.planning.suite import Suite, built_in_suites
    from benchopt_massca.plugins.discovery import DATASETS, SOLVERS, catalogue

    catalogues: Any = catalogue(SOLVERS), catalogue(DATASETS)
    for found in catalogues:
        print(f"{found.kind.folder.capitalize()}")
        for name, plugins in sorted(found.plugins.items()):
            _show(name, (plugins[0].__doc__ or "").strip().partition("\n")[0])
            for line in _parameter_lines(plugins[0], arguments.verbose):
                _show("", line)
        print()
    print("Suites")
    for name in built_in_suites():
        _show(name, Suite.load(name).description)
    for found in catalogues:
        for name in found.plugins:
            found.find(name)  # raises on a name clash
    return 0


def _parameter_lines(plugin: Any, verbose: bool) -> list[str]:
    from benchopt_massca.plugins.parameters import REQUIRED, describe, parameters_of, spell

    settings = {
        f"{key}={'(required)' if default is REQUIRED else spell(default)}": hint
        for key, (hint, default) in parameters_of(plugin).items()
    }
    if verbose:
        return [f"{setting}: {describe(hint)}" for setting, hint in settings.items()]
    return textwrap.wrap(" ".join(settings), 88, break_on_hyphens=False)


def _show(name: str, text: str) -> None:
    print(printable(f"  {name:<17} {text}".rstrip()))
