"""Write DIR/report.html, and its figures as PDF and PNG"""

from argparse import ArgumentParser, Namespace

from benchopt_massca.text import printable


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", help="the --out folder of a run")


def run(arguments: Namespace) -> int:
    from benchopt_massca.reporting.report import write_report

    print(printable(write_report(arguments.folder)))
    return 0
