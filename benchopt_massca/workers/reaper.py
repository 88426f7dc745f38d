"""Cleans up after one worker once its own standard input closes, which also happens if the runner is killed.

Run as a script with the worker's scratch folder. The input, if any, is the worker's process group.
"""

import os
import shutil
import signal
import sys
from contextlib import suppress

import psutil

MARK = "MASSCA_WORKER"


def marked(scratch: str) -> list[psutil.Process]:
    """The worker's descendants inherit its mark, even those that left its process group."""
    found = []
    for process in psutil.process_iter():
        with suppress(psutil.Error, OSError):
            if process.environ().get(MARK) == scratch:
                found.append(process)
    return found


def reap(scratch: str, group: str) -> None:
    if group:
        with suppress(OSError):
            os.killpg(int(group), signal.SIGKILL)
    for _ in range(100):  # they may be forking
        if not (strays := marked(scratch)):
            break
        for process in strays:
            with suppress(psutil.Error):
                process.kill()
    shutil.rmtree(scratch, ignore_errors=True)


if __name__ == "__main__":
    for stop in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):  # batch systems signal every process at once
        signal.signal(stop, signal.SIG_IGN)
    reap(sys.argv[1], sys.stdin.read())
