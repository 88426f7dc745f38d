"""Join stores from colleagues or machines into a new one

A run that several stores hold counts once. Two versions of a solver or dataset under one name are kept apart as
name@store. The inputs are left as they were.

  massca merge laptop cluster --out all && massca report all
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from benchopt_massca.text import tell


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("stores", nargs="+", type=Path, metavar="DIR", help="the --out folders of runs")
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="a folder that holds no store yet")


def run(arguments: Namespace) -> int:
    from benchopt_massca.store.merging import merge_stores

    merge_stores(arguments.stores, arguments.out, tell)
    tell(f"merged into {arguments.out}; `massca report` writes its report")
    return 0
