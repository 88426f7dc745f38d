"""Worker processes that are reused from task to task."""

import tempfile
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import partial

from benchopt_massca.numerics.jit import COMPILING
from benchopt_massca.planning.reference import with_fallback
from benchopt_massca.planning.tasks import Preparation, Record, Task
from benchopt_massca.workers.preparing import NOT_COMPILED
from benchopt_massca.workers.supervisor import Supervisor
from benchopt_massca.workers.support import cores

MAX_COMPILERS = 4


@dataclass(frozen=True)
class Backend:
    submit: Callable[[list[Task]], "Future[dict[int, Record]]"]
    """As `Pool.perform`."""
    window: int
    """How many batches to have in flight."""
    prepare: Callable[[list[Task], Callable[[], None]], None] = lambda tasks, meanwhile: meanwhile()
    """Warms up the tasks' methods. What is done `meanwhile` is over before any run is timed."""


class Pool:
    """Each calling thread gets one worker per solver's `home`, so that no solver can disturb another."""

    def __init__(self, framework: str) -> None:
        self._framework = framework
        self._workers: dict[tuple[int, str], Supervisor] = {}
        self._busy = 0
        self._closed = False
        self._change = threading.Condition()

    def perform(self, tasks: list[Task]) -> dict[int, Record]:
        """The records by their task's place: at least one, and the caller sends the other tasks again."""
        homes: dict[str, list[int]] = {}
        for place, task in enumerate(tasks):
            homes.setdefault(task.method.recipe.home if task.method.recipe else "", []).append(place)
        records = {}
        for places in homes.values():
            for own, record in self._attempt([tasks[place] for place in places]).items():
                records[places[own]] = with_fallback(tasks[places[own]], record, lambda task: self._attempt([task])[0])
        return records

    def _attempt(self, tasks: list[Task]) -> dict[int, Record]:
        recipe = tasks[0].method.recipe
        place = threading.get_ident(), recipe.home if recipe else ""
        while True:
            with self._change:
                if self._closed:
                    raise CancelledError
                if place not in self._workers or not self._workers[place].alive:
                    self._workers[place] = Supervisor(self._framework)
                self._busy += 1
            try:
                records = self._workers[place].run(tasks)
            finally:
                with self._change:
                    self._busy -= 1
                    self._change.notify_all()
            if records and not self._closed:  # a death that `close` caused is not the solver's
                return records
            tasks = tasks[:1]

    def close(self) -> None:
        with self._change:
            self._closed = True
            for worker in self._workers.values():
                worker.kill()
            self._change.wait_for(lambda: self._busy == 0)
            for worker in self._workers.values():
                worker.stop()


@contextmanager
def _threaded(framework: str, jobs: int) -> Iterator[tuple[Pool, ThreadPoolExecutor]]:
    pool, threads = Pool(framework), ThreadPoolExecutor(jobs)
    try:
        yield pool, threads
    finally:
        pool.close()
        threads.shutdown(cancel_futures=True)


@contextmanager
def local_backend(framework: str, jobs: int, say: Callable[[str], None]) -> Iterator[Backend]:
    with _threaded(framework, jobs) as (pool, threads), ExitStack() as compilers:

        def warm_up(tasks: list[Task]) -> None:
            if _warmed_up(pool, tasks, Preparation()):
                return
            say(COMPILING)
            helpers, helping = compilers.enter_context(_threaded(framework, MAX_COMPILERS))
            with tempfile.TemporaryDirectory() as claims:
                share = partial(_warmed_up, how=Preparation(claims))
                turns = range(1, min(cores(), MAX_COMPILERS))  # each starts on another solver
                others = [helping.submit(share, helpers, tasks[turn:] + tasks[:turn]) for turn in turns]
                share(pool, tasks)
                for other in others:
                    other.result()
            helpers.close()
            _warmed_up(pool, tasks, Preparation())

        def prepare(tasks: list[Task], meanwhile: Callable[[], None]) -> None:
            ready = threads.submit(warm_up, tasks)
            meanwhile()
            ready.result()

        yield Backend(lambda tasks: threads.submit(pool.perform, tasks), 2 * jobs, prepare)


def _warmed_up(pool: Pool, tasks: list[Task], how: Preparation) -> bool:
    """Stops, with False, at the first solver that has yet to be compiled."""
    return all(pool.perform([replace(task, preparation=how)])[0].message != NOT_COMPILED for task in tasks)
