"""Check a saved certificate of an upper bound

massca solve cell.mat --certificate bound.npz
massca verify cell.mat bound.npz
"""

from argparse import ArgumentParser, Namespace

from benchopt_massca.cli import file_flags, options
from benchopt_massca.errors import InputError
from benchopt_massca.text import tell


def add_arguments(parser: ArgumentParser) -> None:
    options.add_problem_argument(parser)
    parser.add_argument("certificate", metavar="CERTIFICATE", help="an .npz file of prices")


def run(arguments: Namespace) -> int:
    from benchopt_massca.model.certificate import Certificate
    from benchopt_massca.running.one_problem import open_problem

    subject = open_problem(arguments.problem, arguments.seed, file_flags.file_settings(arguments))
    certificate = Certificate.load(arguments.certificate)
    try:
        print(f"verified: no allocation is worth more than {certificate.verify(subject.file.problem)!r}")
    except InputError as error:
        tell(f"not verified: {error}")
        return 1
    return 0
