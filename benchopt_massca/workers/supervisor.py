"""One worker process under a deadline and a memory limit.

Pool libraries (multiprocessing, loky, pebble) kill a worker but not the CBC that it started, and nothing at
all once their parent is killed, hence this one.
"""

import math
import os
import re
import select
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
from benchopt_massca.planning.provenance import cpu_name
from benchopt_massca.planning.tasks import Record, Task, packed_owner
from benchopt_massca.plugins.loading import describe_exit, search_path
from benchopt_massca.solving.deadline import GRACE_SECONDS, deadline
from benchopt_massca.solving.result import Status
from benchopt_massca.solving.timed_solve import SCORED_ON_REPORT
from benchopt_massca.workers import reaper
from benchopt_massca.workers.board import Board, Stage, State
from benchopt_massca.workers.measuring import progress_json
from benchopt_massca.workers.worker import Finished

SETUP_SECONDS = 300.0  # to import, compile and generate
SAMPLE_SECONDS = 0.02
BRIEF_SECONDS = 0.001  # a call this young is not sampled, which would take longer than most such calls do
_THREAD_SETTINGS = ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA", "NUMEXPR", "RAYON")
_DOINGS: dict[int, str] = {
    Stage.IDLE: "starting",
    Stage.GENERATING: "generating the instance",
    Stage.PREPARING: "importing or warming up",
}
_BOOT = (
    "import gc, sys; gc.disable(); sys.path[:] = sys.argv[3:]; from benchopt_massca.workers.worker import main; "
    "main(int(sys.argv[1]), sys.argv[2])"
)


class _Usage:
    """What the worker and its descendants have used since a run started, by sampling."""

    def __init__(self, pid: int, started: State) -> None:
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
            self.memory = max(self.memory, total - int(self.started.memory))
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
        self._board = Board(self._scratch, create=True)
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
        self._readable = select.poll()  # Connection.poll sets one up on every call
        self._readable.register(self._connection.fileno(), select.POLLIN)
        if self._reaper.stdin:
            self._reaper.stdin.write(str(self._process.pid).encode())

    def run(self, tasks: list[Task]) -> dict[int, Record]:
        """The records by their task's place. One without a record must be sent again, to a new worker if this died."""
        was_used, self.used = self.used, True
        usages: dict[int, _Usage] = {}
        step, busy_at, pause = -1, time.monotonic(), SAMPLE_SECONDS
        try:
            self._connection.send(tasks)
            while True:
                if self._readable.poll(1e3 * pause):
                    message = self._connection.recv()
                    if isinstance(message, Finished):
                        return self._finish(message, tasks, usages)
                    self._refuse_another_framework(message)
                    continue
                if self._process.poll() is not None and not self._connection.poll():
                    break
                state, now = self._board.state(), time.monotonic()
                task, usage = tasks[state.place], usages.get(state.place)
                if state.call != step:
                    step, busy_at = state.call, now
                if state.stage != Stage.SOLVING:
                    if now - busy_at > (patience := SETUP_SECONDS + task.method.time_limit * len(task.witnesses or ())):
                        return self._abort(tasks, state.place, "timeout", f"killed after {patience:g} s", usage)
                    continue
                if now - state.started < BRIEF_SECONDS:
                    continue
                if usage is None or usage.started.call != state.call:
                    usage = usages[state.place] = _Usage(self._process.pid, state)
                usage.sample()
                busy_at, pause = now, min(max(SAMPLE_SECONDS, 20 * (time.monotonic() - now)), 0.5)
                if self._board.state().place != state.place:  # the sample may be of the next task
                    del usages[state.place]
                elif usage.memory > (limit := task.method.memory_limit or math.inf):
                    return self._abort(tasks, state.place, "error", _over_memory(usage.memory, limit), usage)
                elif now - state.started > task.method.time_limit + GRACE_SECONDS:
                    late = f"killed after the limit of {task.method.time_limit:g} s and {GRACE_SECONDS:g} s of grace"
                    return self._abort(tasks, state.place, "timeout", late, usage)
        except (EOFError, OSError):
            pass
        state = self._board.state()
        solving = state.stage == Stage.SOLVING
        records = self._abort(tasks, state.place, "error", self._cause_of_death(solving), usages.get(state.place))
        return {} if (was_used or state.place) and not solving else records

    def _refuse_another_framework(self, framework: str) -> None:
        if framework != self._framework:
            self.stop()
            raise MasscaError(
                f"the worker on {socket.gethostname()} has other code or library versions than this run "
                "began with; install the same everywhere, and run the command again"
            )

    def _finish(self, finished: Finished, tasks: list[Task], usages: dict[int, _Usage]) -> dict[int, Record]:
        if not finished.reusable:
            self.stop()
        records = dict(enumerate(finished.records))
        for place, record in records.items():
            if usage := usages.get(place):
                left_children = not finished.reusable and place == len(records) - 1
                record.peak_memory = max(record.peak_memory or 0, usage.memory)
                record.cpu_seconds = max(record.cpu_seconds or 0, usage.cpu_seconds * left_children)
            if (peak := record.peak_memory or 0) > (limit := tasks[place].method.memory_limit or math.inf):
                costs: dict[str, Any] = {
                    key: getattr(record, key) for key in ("seconds", "cpu_seconds", "facts", "cpu")
                }
                records[place] = Record("error", _over_memory(peak, limit), peak_memory=peak, **costs)
        return records

    def _abort(
        self, tasks: list[Task], place: int, status: Status, message: str, usage: _Usage | None
    ) -> dict[int, Record]:
        """Kill the worker, and make the task's record from what it left on the board."""
        ended = time.monotonic()
        self.kill()
        self._process.wait()
        task, state, record = tasks[place], self._board.state(), Record(status, message, cpu=cpu_name())
        if state.stage != Stage.SOLVING:
            blame = "the dataset failed: " * (state.stage == Stage.GENERATING)
            record.message = f"{blame}{message}, while {_DOINGS[state.stage]}"
            record.void = state.stage != Stage.PREPARING
        else:
            record.seconds = ended - state.started
            record.facts = None if task.instance.schedule else self._board.facts()
            record.late = record.seconds > deadline(task.method.time_limit)
            record.cpu_seconds, record.peak_memory = (usage.cpu_seconds, usage.memory) if usage else (0.0, 0)
            record.progress = progress_json(self._board.points(state))
            if record.facts and not math.isnan(state.best):
                record.value_in_time = state.best
                if status == "timeout":
                    record.status, record.message = "feasible", f"{message}; {SCORED_ON_REPORT}"
                    record.value, record.owner = state.best, packed_owner(self._board.best(state, record.facts))
        self.stop()
        return {place: record} if state.place == place else {}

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
        return cause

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
            self._process.wait()
            self._connection.close()
            self._board.close()
            reaper.reap(str(self._scratch), "")
            self._reaper.kill()
            self._reaper.communicate()


def _over_memory(used: float, limit: float) -> str:
    return f"over the memory limit: it used {used / 1e6:.0f} MB of {limit / 1e6:g} MB"
