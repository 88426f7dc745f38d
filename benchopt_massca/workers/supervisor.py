"""One worker process under a deadline and a memory limit.

Pool libraries (multiprocessing, loky, pebble) kill a worker but not the CBC that it started, and nothing at
all once their parent is killed, hence this one.
"""

import math
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import psutil

from benchopt_massca.errors import MasscaError
from benchopt_massca.planning.tasks import Record, Task
from benchopt_massca.plugins.loading import describe_exit, search_path
from benchopt_massca.plugins.solver import Progress
from benchopt_massca.solving.result import Status
from benchopt_massca.workers import reaper
from benchopt_massca.workers.measuring import progress_json
from benchopt_massca.workers.worker import POINT, Finished, Started

GRACE_SECONDS = 2.0
SETUP_SECONDS = 300.0  # to import, compile and generate
SAMPLE_SECONDS = 0.02
_THREAD_SETTINGS = ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA", "NUMEXPR", "RAYON")
_BOOT = (
    "import sys; sys.path[:] = sys.argv[3:]; from benchopt_massca.workers.worker import main; "
    "main(int(sys.argv[1]), sys.argv[2])"
)


class _Usage:
    """What the worker and its descendants have used since a run started, by sampling."""

    def __init__(self, pid: int, started: Started) -> None:
        self._pid, self.started = pid, started
        self._children: dict[int, int] = {}
        self.memory, self.cpu_seconds = 0, 0.0

    def sample(self) -> None:
        with suppress(psutil.Error):
            worker = psutil.Process(self._pid)
            own, cpu, children = worker.memory_info().rss, sum(worker.cpu_times()[:4]), {}
            for child in worker.children(recursive=True):
                with suppress(psutil.Error):
                    children[child.pid] = child.memory_info().rss
                    cpu += sum(child.cpu_times()[:4])
            # A child counts from its second sighting: until it has started, it shows its parent's memory.
            total = own + sum(size for pid, size in children.items() if pid in self._children)
            self._children = children
            self.memory = max(self.memory, total - self.started.memory)
            self.cpu_seconds = max(self.cpu_seconds, cpu - self.started.cpu_seconds)


class Supervisor:
    def __init__(self, framework: str) -> None:
        self._framework = framework
        self.alive, self.used = True, False
        try:
            self._start()
        except OSError as error:
            raise MasscaError(f"cannot start a worker process: {error}") from None

    def _start(self) -> None:
        self._scratch = Path(tempfile.mkdtemp(prefix="massca-"))
        apart: dict[str, Any] = {"start_new_session": True, "stdout": subprocess.DEVNULL}  # out of Ctrl-C's reach
        command = [sys.executable, "-P", reaper.__file__, str(self._scratch)]
        self._reaper = subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL, bufsize=0, **apart)
        (self._scratch / "tmp").mkdir()
        environment = os.environ | {f"{library}_NUM_THREADS": "1" for library in _THREAD_SETTINGS}
        environment |= {"VECLIB_MAXIMUM_THREADS": "1", reaper.MARK: str(self._scratch)}
        environment |= dict.fromkeys(("TMPDIR", "TMP", "TEMP"), str(self._scratch / "tmp"))
        ours, theirs = socket.socketpair()
        with theirs, (self._scratch / "log").open("wb") as log:
            command = [sys.executable, "-P", "-c", _BOOT, str(theirs.fileno()), str(self._scratch), *search_path()]
            self._process = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stderr=log, env=environment, pass_fds=[theirs.fileno()], **apart
            )
        self._connection = Connection(ours.detach())
        if self._reaper.stdin:
            self._reaper.stdin.write(str(self._process.pid).encode())

    def run(self, task: Task) -> Record | None:
        """Always a record, except None where the worker had gone while idle."""
        was_used, self.used = self.used, True
        usage: _Usage | None = None
        since, allowed, pause = time.monotonic(), SETUP_SECONDS, SAMPLE_SECONDS
        limit = task.method.memory_limit or math.inf
        try:
            self._connection.send(task)
            while True:
                if self._connection.poll(pause):
                    message = self._connection.recv()
                    if isinstance(message, Finished):
                        return self._finish(message, usage, limit)
                    if isinstance(message, Started):
                        usage = _Usage(self._process.pid, message)
                        since, allowed = time.monotonic(), task.method.time_limit + GRACE_SECONDS
                    elif message != self._framework:
                        self.stop()
                        raise MasscaError(
                            f"the worker on {socket.gethostname()} has other code or library versions than this run "
                            "began with; install the same everywhere, and run the command again"
                        )
                    continue
                if self._process.poll() is not None and not self._connection.poll():
                    break
                if usage is not None:
                    before = time.monotonic()
                    usage.sample()
                    pause = min(max(SAMPLE_SECONDS, 20 * (time.monotonic() - before)), 0.5)
                    if usage.memory > limit:
                        return self._abort("error", _over_memory(usage.memory, limit), usage, since)
                if time.monotonic() - since > allowed:
                    late = f"the limit of {task.method.time_limit:g} s and {GRACE_SECONDS:g} s of grace"
                    stuck = f"{SETUP_SECONDS:g} s of importing, warming up or generating the instance"
                    return self._abort("timeout", f"killed after {late if usage else stuck}", usage, since)
        except (EOFError, OSError):
            pass
        record = self._abort("error", self._cause_of_death(solving=usage is not None), usage, since)
        return None if was_used and usage is None else record

    def _finish(self, finished: Finished, usage: _Usage | None, limit: float) -> Record:
        record = finished.record
        if usage is not None:
            record.peak_memory = max(record.peak_memory or 0, usage.memory)
            record.cpu_seconds = max(record.cpu_seconds or 0, usage.cpu_seconds * (not finished.reusable))
        if not finished.reusable:
            self.stop()
        if (peak := record.peak_memory or 0) > limit:
            costs: dict[str, Any] = {key: getattr(record, key) for key in ("seconds", "cpu_seconds", "facts")}
            return Record("error", _over_memory(peak, limit), peak_memory=peak, **costs)
        return record

    def _abort(self, status: Status, message: str, usage: _Usage | None, since: float) -> Record:
        record = Record(status, message)
        if usage is not None:
            record.seconds, record.facts = time.monotonic() - since, usage.started.facts
            record.cpu_seconds, record.peak_memory = usage.cpu_seconds, usage.memory
            with suppress(OSError):
                points = POINT.iter_unpack((self._scratch / "progress").read_bytes())
                record.progress = progress_json([Progress(t, v, None if math.isnan(b) else b) for t, v, b in points])
        self.stop()
        return record

    def _cause_of_death(self, solving: bool) -> str:
        try:
            cause = f"the worker process {describe_exit(self._process.wait(1))}"
        except subprocess.TimeoutExpired:
            cause = "the worker process lost its connection"
        with suppress(OSError):
            log = (self._scratch / "log").read_text(errors="replace")
            if place := re.search(r'Stack .*\n\s*File "(.*)", line (\d+)', log):
                cause += f" at {Path(place[1]).name}, line {place[2]}"
            elif log.strip() and not solving:
                cause += f": {log.strip().splitlines()[-1]}"
        return cause if solving else f"{cause}, while importing, warming up or generating the instance"

    def kill(self) -> None:
        """Safe from any thread. The one in `run` then returns."""
        if self.alive:
            with suppress(OSError):
                os.killpg(self._process.pid, signal.SIGKILL)

    def stop(self) -> None:
        """Returns once the worker, its descendants and its temporary files are gone."""
        if self.alive:
            self.kill()
            self.alive = False
            self._reaper.communicate()
            self._process.wait()
            self._connection.close()
            shutil.rmtree(self._scratch, ignore_errors=True)


def _over_memory(used: float, limit: float) -> str:
    return f"over the memory limit: it used {used / 1e6:.0f} MB of {limit / 1e6:g} MB"
