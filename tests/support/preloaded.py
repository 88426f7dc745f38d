"""A command in a process of its own, forked from one that has imported the heavy libraries and none of our code."""

import multiprocessing
import os
import subprocess
import sys
import tempfile
from pathlib import Path

_LIBRARIES = ["pandas", "numba", "scipy.special", "matplotlib.figure", "matplotlib.backends.backend_pdf", "psutil"]
_context = multiprocessing.get_context("forkserver")
_context.set_forkserver_preload([*_LIBRARIES, __name__])


def run_command(words, timeout, cwd="."):
    with tempfile.TemporaryDirectory() as folder:
        streams = Path(folder, "out"), Path(folder, "err")
        process = _context.Process(target=_command, args=(words, Path(cwd).resolve(), dict(os.environ), streams))
        process.start()
        process.join(timeout)
        process.kill()
        return subprocess.CompletedProcess(words, process.exitcode, *(stream.read_text() for stream in streams))


def _command(words, cwd, environment, streams):
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(environment)
    for number, stream in enumerate(streams, 1):
        os.dup2(os.open(stream, os.O_WRONLY | os.O_CREAT | os.O_APPEND), number)
    sys.argv = ["massca", *words]
    from benchopt_massca.cli.main import script

    script()
