"""Cleans up after one worker.

As a script, given the worker's scratch folder, it does so once its standard input closes, which happens if the runner
is killed. The input, if any, is the worker's process group.
"""

import os
import signal
import sys
from contextlib import suppress

MARK = "MASSCA_WORKER"


def reap(scratch: str, group: str) -> None:
    import shutil  # not before it is needed: a runner that lives does its own reaping

    import psutil

    if group:
        with suppress(OSError):
            os.killpg(int(group), signal.SIGKILL)
    for _ in range(100):  # they may be forking
        strays = 0
        for process in psutil.process_iter():
            with suppress(psutil.Error, OSError):
                if process.environ().get(MARK) == scratch:  # inherited even by those that left the process group
                    strays += 1
                    process.kill()
        if not strays:
            break
    shutil.rmtree(scratch, ignore_errors=True)


if __name__ == "__main__":
    for stop in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):  # batch systems signal every process at once
        signal.signal(stop, signal.SIG_IGN)
    reap(sys.argv[1], sys.stdin.read())
