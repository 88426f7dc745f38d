"""Worker processes that are reused from task to task."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass

from benchopt_massca.planning.reference import with_fallback
from benchopt_massca.planning.tasks import Record, Task
from benchopt_massca.workers.supervisor import Supervisor


@dataclass(frozen=True)
class Backend:
    submit: Callable[[Task], "Future[Record]"]
    window: int
    """How many tasks to have in flight."""


class Pool:
    """Each calling thread gets one worker per solver's `home`, so that no solver can disturb another."""

    def __init__(self, framework: str) -> None:
        self._framework = framework
        self._workers: dict[tuple[int, str], Supervisor] = {}
        self._busy = 0
        self._closed = False
        self._change = threading.Condition()

    def perform(self, task: Task) -> Record:
        return with_fallback(task, self._attempt)

    def _attempt(self, task: Task) -> Record:
        place = threading.get_ident(), task.method.recipe.home if task.method.recipe else ""
        while True:
            with self._change:
                if self._closed:
                    raise CancelledError
                if place not in self._workers or not self._workers[place].alive:
                    self._workers[place] = Supervisor(self._framework)
                self._busy += 1
            try:
                record = self._workers[place].run(task)
            finally:
                with self._change:
                    self._busy -= 1
                    self._change.notify_all()
            if record is not None and not self._closed:  # a death that `close` caused is not the solver's
                return record

    def close(self) -> None:
        with self._change:
            self._closed = True
            for worker in self._workers.values():
                worker.kill()
            self._change.wait_for(lambda: self._busy == 0)
            for worker in self._workers.values():
                worker.stop()


@contextmanager
def local_backend(framework: str, jobs: int) -> Iterator[Backend]:
    pool, threads = Pool(framework), ThreadPoolExecutor(jobs)
    try:
        yield Backend(lambda task: threads.submit(pool.perform, task), window=2 * jobs)
    finally:
        pool.close()
        threads.shutdown(cancel_futures=True)
