"""Score solvers on datasets, and write a report

Without a suite, the flags change the built-in suite `quick`. The same command resumes where it stopped.

  massca run
  massca run --dataset 'paper[system_cap=10|20|50]' --solver sgpa --solver mine.py --seeds 20
  massca run --dataset cell.mat --user-cap 2 --system-cap 10
"""

from argparse import ArgumentParser, Namespace
from dataclasses import replace

from benchopt_massca.cli import file_flags, options


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("suite", nargs="?", default="quick", metavar="SUITE", help="a name, or a .toml file")
    text = "a generator, a file, a folder or a quoted glob; may be repeated"
    parser.add_argument("--dataset", dest="datasets", action="append", metavar="SPEC|FILE", help=text)
    options.add_solver_flags(parser)
    options.add_execution_flags(parser, "results")
    file_flags.add_file_flags(parser)


def run(arguments: Namespace) -> int:
    from benchopt_massca.planning.suite import Suite
    from benchopt_massca.running.runner import execute

    suite = Suite.load(arguments.suite)
    settings = options.suite_settings(arguments) | options.given(arguments, ("datasets",))
    suite = replace(suite, **settings, file_options=suite.file_options | file_flags.file_settings(arguments))
    outcome = execute(suite, options.execution(arguments))

    from benchopt_massca.scoring.export import as_terminal
    from benchopt_massca.scoring.summary import summarise
    from benchopt_massca.scoring.text_tables import leaderboards
    from benchopt_massca.store.reading import load_results

    results = outcome.own_runs(load_results(arguments.out))
    print(as_terminal(leaderboards(summarise(results), intervals=False)), flush=True)
    return options.conclude(results, outcome.failures, arguments.out)
