"""Print a store's results

CSV and JSON have a row per run. Markdown and LaTeX (booktabs) have the leaderboard of each dataset.
"""

import sys
from argparse import ArgumentParser, Namespace


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", help="the --out folder of a run")
    parser.add_argument("--format", choices=("csv", "json", "latex", "markdown"), default="csv", help="default: csv")
    parser.add_argument("--summary", action="store_true", help="in CSV and JSON, a row per dataset and solver")


def run(arguments: Namespace) -> int:
    from benchopt_massca.scoring.export import export
    from benchopt_massca.store.reading import load_results

    sys.stdout.write(export(load_results(arguments.folder), arguments.format, arguments.summary))
    return 0
