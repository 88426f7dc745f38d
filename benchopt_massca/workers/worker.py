"""The process in which plug-ins run. `supervisor` starts it and holds the other end of its connection."""

import ctypes
import faulthandler
import os
import shutil
import struct
import sys
import threading
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, NamedTuple

from benchopt_massca.errors import InputError
from benchopt_massca.model.problem import Problem
from benchopt_massca.planning.provenance import cpu_name
from benchopt_massca.planning.recipe import Changed, Recipe
from benchopt_massca.planning.sources import framework_digest, watch_imports
from benchopt_massca.planning.tasks import Instance, InstanceFacts, Record, Task
from benchopt_massca.plugins.generator import Generator, instance_of
from benchopt_massca.plugins.selection import Choice
from benchopt_massca.plugins.solver import Progress
from benchopt_massca.solving.result import Result
from benchopt_massca.solving.timed_solve import timed_solve, warm_up
from benchopt_massca.text import describe_exception
from benchopt_massca.workers.measuring import MAX_PROGRESS_POINTS, checksum, measure
from benchopt_massca.workers.meter import MemoryMeter, cpu_seconds

IDLE_SECONDS = 600  # on a cluster, the client that would have stopped this worker may have been killed
POINT = struct.Struct("3d")
_PR_SET_CHILD_SUBREAPER = 36


class Started(NamedTuple):
    """The solver is about to be called: its deadline and its memory count from here."""

    memory: int
    cpu_seconds: float
    facts: InstanceFacts


class Finished(NamedTuple):
    record: Record
    reusable: bool


class _Loaded(NamedTuple):
    key: str
    problem: Problem
    checksum: object
    facts: InstanceFacts
    generator: Generator


class Worker:
    def __init__(self, connection: Connection, scratch: Path) -> None:
        self._connection, self._temporary = connection, scratch / "tmp"
        self._progress = os.open(scratch / "progress", os.O_WRONLY | os.O_CREAT)
        self._points = 0
        self._pid, self._folder, self._cpu = os.getpid(), Path.cwd(), cpu_name()
        self._meter = MemoryMeter()
        self._classes: dict[str, tuple[type[Any], dict[str, Any]]] = {}
        self._loaded: _Loaded | None = None
        self._threads = 1
        self._imported: dict[str, str] = {}
        self._expected: set[str] = set()
        watch_imports(lambda path, digest: self._imported.update({str(path): digest}))

    def serve(self) -> None:
        self._connection.send(framework_digest())
        while self._connection.poll(IDLE_SECONDS):
            task = self._connection.recv()
            record = self._perform(task)
            record.cpu = self._cpu
            record.imported = {path: digest for path, digest in self._imported.items() if path not in self._expected}
            self._connection.send(Finished(record, self._tidy_up()))

    def _perform(self, task: Task) -> Record:
        stage, facts = "the dataset failed: ", None
        try:
            loaded = self._load_instance(task.instance)
            stage, facts = "", loaded.facts
            record = self._run(task, loaded)
            if checksum(loaded.problem) != loaded.checksum:
                self._loaded = None
                record = Record("error", "the solver wrote to the problem, which is read-only", seconds=record.seconds)
        except Changed as error:
            record = Record("error", str(error), transient=True)
        except BaseException as error:
            self._loaded = None
            record = Record(
                "error", stage + (str(error) if isinstance(error, InputError) else describe_exception(error))
            )
        record.facts = facts
        return record

    def _build(self, recipe: Recipe) -> Any:
        """A fresh instance each time, so that no run inherits another's state."""
        if recipe.key not in self._classes:
            self._expected.update(str(recipe.here(path)) for path in recipe.files)
            self._classes[recipe.key] = recipe.load()
        recipe.enter()
        plugin, arguments = self._classes[recipe.key]
        return plugin(**arguments)

    def _load_instance(self, instance: Instance) -> _Loaded:
        if self._loaded is None or self._loaded.key != instance.key:
            self._loaded = None
            self._classes.pop(instance.recipe.key, None)  # so that its input files are checked again
            generator = self._build(instance.recipe)
            problem = instance_of(generator, instance.random_seed)
            facts = InstanceFacts(problem.digest(), *problem.shape, problem.cost_offset)
            self._loaded = _Loaded(instance.key, problem, checksum(problem), facts, generator)
        return self._loaded

    def _run(self, task: Task, loaded: _Loaded) -> Record:
        recipe, seed = task.method.recipe, task.instance.random_seed
        if recipe is None:
            if (optimum := loaded.generator.optimum(seed)) is None:
                return Record("skipped", "the generator knows no optimum")
            return Record("optimal", "the generator's word", float(optimum), float(optimum))
        if failure := warm_up(Choice(self._build(recipe), recipe.label)):
            return Record(failure.status, failure.message)
        self._threads = threading.active_count()

        def run() -> Result:
            choice = Choice(self._build(recipe), recipe.label)
            self._forget_progress()
            self._connection.send(Started(self._meter.baseline, cpu_seconds(), loaded.facts))
            result = timed_solve(loaded.problem, choice, task.method.time_limit, seed, self._note_progress)
            if os.getpid() != self._pid:  # a forked child that ran on out of the solver
                os._exit(0)
            return result

        return measure(loaded.problem, run, self._meter, repeat=not task.is_reference)

    def _note_progress(self, point: Progress) -> None:
        """In a file, where the supervisor finds it if this process has to be killed."""
        slot = min(self._points, MAX_PROGRESS_POINTS - 1)
        self._points += 1
        with suppress(OSError):
            bound = float("nan") if point.bound is None else point.bound
            os.pwrite(self._progress, POINT.pack(point.seconds, point.value, bound), slot * POINT.size)

    def _forget_progress(self) -> None:
        if self._points:
            self._points = 0
            os.ftruncate(self._progress, 0)

    def _tidy_up(self) -> bool:
        """Remove what the run left. Returns False if it left threads or processes, which need a new worker."""
        try:
            self._forget_progress()
            os.chdir(self._folder)
            if any(self._temporary.iterdir()):
                shutil.rmtree(self._temporary)
                self._temporary.mkdir()
        except OSError:
            return False
        try:
            while os.waitpid(-1, os.WNOHANG)[0]:
                pass
        except ChildProcessError:
            return threading.active_count() <= self._threads
        return False


def main(descriptor: int, scratch: str) -> None:
    os.set_inheritable(descriptor, False)
    if sys.platform == "linux":  # adopt orphaned grandchildren, so that they are seen
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    sys.dont_write_bytecode = True  # a cache of a user's module can outlive a quick edit
    worker = Worker(Connection(descriptor), Path(scratch))
    # Standard error has been the log, for failures at start-up. From here on only crash reports go there.
    faulthandler.enable(os.dup(2), all_threads=False)
    os.dup2(1, 2)
    with suppress(EOFError, OSError):
        worker.serve()
    os._exit(0)
