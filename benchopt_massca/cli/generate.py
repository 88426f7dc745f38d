"""Save instances, for a solver in another language or as training data

massca generate 'urban-macro[preset=nr]' --seed 3 --out cell.mat
massca generate paper --seeds 1000-1999 --optimal --out training
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from benchopt_massca.cli import file_flags, options
from benchopt_massca.errors import InputError
from benchopt_massca.text import tell


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    text = ".npz, .npy, .mat, .h5, .csv, .tsv, .txt or .xlsx; with --seeds, also a folder"
    add("--out", type=Path, required=True, metavar="FILE", help=text)
    add("--seeds", metavar="N|A-B", help="a file for each of these, with its seed added to the name")
    add("--optimal", action="store_true", help="also save the optimal allocation, as owner and uses, in each file")
    add("--time-limit", default="60", metavar="S", help="for proving each optimum (default: 60)")
    options.add_problem_argument(parser, metavar="SPEC")


def run(arguments: Namespace) -> int:
    from benchopt_massca.planning.suite import Suite
    from benchopt_massca.studies.training_data import numbered_paths, save_instances

    if arguments.seeds and arguments.seed != "0":
        raise InputError("give --seed or --seeds, not both")
    suite = Suite(datasets=[arguments.problem], seeds=arguments.seeds or 1, time_limit=arguments.time_limit)
    paths = numbered_paths(arguments.out, suite.seed_list()) if arguments.seeds else {arguments.seed: arguments.out}
    seconds = suite.time_limit if arguments.optimal else None
    return int(bool(save_instances(arguments.problem, file_flags.file_settings(arguments), paths, seconds, tell)))
