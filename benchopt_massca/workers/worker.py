"""The process in which plug-ins run. `supervisor` starts it and holds the other end of its connection."""

import ctypes
import faulthandler
import os
import pickle
import shutil
import sys
import threading
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, NamedTuple

from benchopt_massca.errors import InputError
from benchopt_massca.model.fingerprint import Fingerprint
from benchopt_massca.model.problem import Problem
from benchopt_massca.planning.provenance import cpu_name
from benchopt_massca.planning.recipe import Changed, Recipe
from benchopt_massca.planning.sources import framework_digest, watch_imports
from benchopt_massca.planning.tasks import Instance, InstanceFacts, Record, Task, Witness
from benchopt_massca.plugins.discovery import DATASETS
from benchopt_massca.plugins.generator import Generator, instance_of
from benchopt_massca.plugins.program import keeping_programs
from benchopt_massca.plugins.selection import Choice
from benchopt_massca.solving.result import Result
from benchopt_massca.solving.timed_solve import warm_up
from benchopt_massca.text import describe_exception
from benchopt_massca.workers.board import Board, Stage
from benchopt_massca.workers.measuring import checksum, measure
from benchopt_massca.workers.meter import MemoryMeter
from benchopt_massca.workers.metered_call import BoardRecorder, Call, metered_call
from benchopt_massca.workers.recognising import bears_out

IDLE_SECONDS = 600  # on a cluster, the client that would have stopped this worker may have been killed
_PR_SET_CHILD_SUBREAPER = 36


class Finished(NamedTuple):
    record: Record | None
    """None asks for the task to be done again by a new worker."""
    reusable: bool


class _Loaded(NamedTuple):
    key: str
    problem: Problem
    checksum: object
    facts: InstanceFacts
    generator: Generator
    calls: dict[str, Call]
    """The measured call of each method that has run on it."""


class Worker:
    def __init__(self, connection: Connection, scratch: Path) -> None:
        self._connection, self._temporary = connection, scratch / "tmp"
        self._board = Board(scratch)
        self._folder, self._cpu = Path.cwd(), cpu_name()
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
            self._board.update(stage=Stage.IDLE)
            if record is not None:
                record.cpu = self._cpu
                record.imported = {path: seen for path, seen in self._imported.items() if path not in self._expected}
            self._connection.send(Finished(record, self._tidy_up() and record is not None))

    def _perform(self, task: Task) -> Record | None:
        loaded = None
        try:
            loaded = self._load_instance(task.instance)
            self._board.update(stage=Stage.PREPARING)
            if (record := self._run(task, loaded)) is None:
                return None
            if checksum(loaded.problem) != loaded.checksum:
                self._loaded = None
                record = Record("error", "the solver wrote to the problem, which is read-only", seconds=record.seconds)
        except Changed as error:
            record = Record("error", str(error), void=True, transient=True)
        except BaseException as error:
            self._loaded = None
            cause = str(error) if isinstance(error, InputError) else describe_exception(error)
            record = Record("error", cause) if loaded else Record("error", f"the dataset failed: {cause}", void=True)
        record.facts = loaded.facts if loaded else None
        return record

    def _build(self, recipe: Recipe) -> Any:
        if recipe.key not in self._classes:
            self._expected.update(str(recipe.here(path)) for path in recipe.files)
            self._classes[recipe.key] = recipe.load()
        recipe.enter()
        plugin, arguments = self._classes[recipe.key]
        return plugin(**arguments)

    def _load_instance(self, instance: Instance) -> _Loaded:
        if self._loaded is None or self._loaded.key != instance.key:
            self._loaded = None
            self._board.update(stage=Stage.GENERATING)
            self._classes.pop(instance.recipe.key, None)  # so that its input files are checked again
            generator = self._build(instance.recipe)
            problem = instance_of(generator, instance.random_seed)
            facts = InstanceFacts(Fingerprint.of(problem), *problem.shape, problem.cost_offset)
            self._board.write("facts", pickle.dumps(facts))
            self._loaded = _Loaded(instance.key, problem, checksum(problem), facts, generator, {})
        return self._loaded

    def _run(self, task: Task, loaded: _Loaded) -> Record | None:
        if task.witnesses is not None:
            return Record("skipped", recognised=self._recognised(task, task.witnesses, loaded))
        if (recipe := task.method.recipe) is None:
            if (optimum := loaded.generator.optimum(task.instance.random_seed)) is None:
                return Record("skipped", "the generator knows no optimum")
            return Record("optimal", "the generator's word", float(optimum), float(optimum))
        # Before the meter starts: what warming up imports, allocates and leaves running is not the run's.
        if failure := warm_up(Choice(self._build(recipe), recipe.label, recipe.key)):
            return Record(failure.status, failure.message)
        self._threads = threading.active_count()

        def call(problem: Problem) -> Call:
            choice = Choice(self._build(recipe), recipe.label, recipe.key)
            budget = BoardRecorder(problem, task, self._board, self._meter.baseline, problem is loaded.problem)
            return metered_call(choice, budget)

        with keeping_programs():
            record, measured = measure(loaded.problem, call, self._meter, repeat=not task.is_reference)
        if not recipe.home:  # built in
            return record
        # A cache may have been filled under another solver seed, or by the same solver as the reference.
        earlier = loaded.calls.setdefault(
            recipe.key, measured._replace(result=Result("", "skipped", measured.result.seconds))
        )
        return None if earlier.dwarfs(measured) else record

    def _recognised(self, task: Task, witnesses: tuple[Witness, ...], loaded: _Loaded) -> tuple[str, ...]:
        is_built_in = type(loaded.generator).__module__.startswith(DATASETS.package) and loaded.generator.seeded
        doubted = (witness for witness in witnesses if witness.digest != loaded.facts.fingerprint.digest)
        return tuple(w.key for w in doubted if bears_out(loaded.problem, w, is_built_in, task.method.time_limit))

    def _tidy_up(self) -> bool:
        """Remove what the run left. Returns False if it left threads or processes, which need a new worker."""
        try:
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
