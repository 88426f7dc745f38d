"""Parses the command line, and turns errors into messages and exit codes."""

import argparse
import gc
import importlib
import io
import os
import signal
import sys
import threading
from collections.abc import Sequence
from typing import NoReturn

from benchopt_massca.errors import InputError, MasscaError
from benchopt_massca.limits import FEW_COLLECTIONS
from benchopt_massca.text import tell, unknown

COMMANDS = (
    *("run", "solve", "export", "report", "diff", "merge", "list", "check", "new", "scale", "paper"),
    *("generate", "score", "verify"),
)
EPILOG = """\
A SPEC is name or name[key=value,key=value], and key=10|20|50 makes a grid. Quote it for the shell.
Exit codes: 0 all done, 1 a run failed or a check did not hold, 2 bad usage or input."""


def build_parser() -> argparse.ArgumentParser:
    layout = argparse.RawDescriptionHelpFormatter
    summary = "Score carrier-aggregation resource allocators against exact optima. Start with: massca run"
    parser = argparse.ArgumentParser("massca", description=summary, epilog=EPILOG, formatter_class=layout)
    parser.add_argument("--version", action="store_true", help="show the version and exit")
    commands = parser.add_subparsers(metavar="COMMAND")
    for name in COMMANDS:
        module = importlib.import_module(f"benchopt_massca.cli.{name}")
        text = module.__doc__ or name
        command = commands.add_parser(
            name, help=text.splitlines()[0], description=text, epilog=EPILOG, formatter_class=layout
        )
        module.add_arguments(command)
        command.set_defaults(command=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        code = _dispatch(words)
        sys.stdout.flush()
        return code
    except MasscaError as error:
        tell(f"error: {error}")
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        tell("interrupted; any runs already stored are kept, and the same command will go on from them")
        return 128 + signal.SIGINT
    except ImportError as error:
        tell(f"error: a library cannot be imported ({error}); run: pip install --upgrade {_library(error)}")
        return 1
    except MemoryError as error:
        tell(f"error: out of memory: {error}")
        return 1
    except OSError as error:  # standard output is a closed pipe or a full disk
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):
            tell(f"error: {error}")
        return 1


def _library(error: ImportError) -> str:
    """The first one that this package's code asked for on the way to the error."""
    trace = error.__traceback__
    while trace and trace.tb_frame.f_globals["__name__"].startswith(("benchopt_massca", "importlib")):
        trace = trace.tb_next
    return str(trace.tb_frame.f_globals["__name__"] if trace else error.name).partition(".")[0]


def script() -> NoReturn:
    gc.set_threshold(FEW_COLLECTIONS)
    code = main()
    gc.freeze()  # which saves a collection on the way out
    if any(not thread.daemon for thread in threading.enumerate() if thread is not threading.main_thread()):
        sys.stderr.flush()
        os._exit(code)  # a plug-in started a thread when it was imported, and Python would wait for it
    sys.exit(code)


def _dispatch(words: list[str]) -> int:
    if words and not words[0].startswith("-") and words[0] not in COMMANDS:
        raise InputError(unknown("command", words[0], COMMANDS))
    parser = build_parser()
    arguments = parser.parse_args(words)
    if arguments.version:
        from importlib.metadata import version

        print(version("benchopt-massca"))
        return 0
    if "command" not in arguments:
        parser.print_help(sys.stderr)
        return 2
    return int(arguments.command(arguments))
