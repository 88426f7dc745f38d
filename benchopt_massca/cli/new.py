"""Write a short working solver or dataset to start from

It goes in ./solvers or ./datasets, where the other commands find it by name.
"""

from argparse import ArgumentParser, Namespace

from benchopt_massca.text import tell


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("kind", choices=("solver", "dataset"))
    parser.add_argument("name", metavar="NAME")


def run(arguments: Namespace) -> int:
    from benchopt_massca.plugins.discovery import DATASETS, SOLVERS
    from benchopt_massca.plugins.scaffold import write_starter

    print(write_starter(SOLVERS if arguments.kind == "solver" else DATASETS, arguments.name), flush=True)
    tell(f"Edit it, then: massca check {arguments.name} && massca run --{arguments.kind} {arguments.name}")
    return 0
