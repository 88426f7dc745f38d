"""Save an instance, for a solver in another language

massca generate 'urban-macro[preset=nr]' --seed 3 --out cell.mat
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from benchopt_massca.cli import file_flags, options
from benchopt_massca.text import tell


def add_arguments(parser: ArgumentParser) -> None:
    text = ".npz, .npy, .mat, .h5, .csv, .tsv, .txt or .xlsx"
    parser.add_argument("--out", type=Path, required=True, metavar="FILE", help=text)
    options.add_problem_argument(parser, metavar="SPEC")


def run(arguments: Namespace) -> int:
    from benchopt_massca.disk.atomic import check_output
    from benchopt_massca.files.problems import PROBLEM_SUFFIXES, save_problem
    from benchopt_massca.running.one_problem import open_problem

    check_output(arguments.out, PROBLEM_SUFFIXES, Path(arguments.problem))
    problem = open_problem(arguments.problem, arguments.seed, file_flags.file_settings(arguments)).file.problem
    save_problem(problem, arguments.out)
    tell(f"wrote {arguments.out}: {problem}")
    return 0
