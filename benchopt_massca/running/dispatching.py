"""Keeping the workers busy. Tiny runs go in batches, since a message costs more than they do."""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future
from queue import SimpleQueue
from typing import TYPE_CHECKING

from benchopt_massca.planning.tasks import Record, Task
from benchopt_massca.solving.result import USABLE

if TYPE_CHECKING:
    from benchopt_massca.workers.pool import Backend

TINY_SECONDS, MAX_BATCH = 0.002, 40


class _Batches:
    def __init__(self, tasks: Iterator[Task]) -> None:
        self._tasks = tasks
        self.alone: deque[Task] = deque()
        self._was_tiny: dict[tuple[str, str], bool] = {}

    def note(self, task: Task, record: Record) -> None:
        is_tiny = record.status in USABLE and (record.seconds or 0) < TINY_SECONDS and not task.instance.schedule
        self._was_tiny[task.instance.dataset, task.method.key] = is_tiny

    def next(self) -> list[Task]:
        batch: list[Task] = []
        while not self.alone and len(batch) < MAX_BATCH and (task := next(self._tasks, None)):
            (batch if self._was_tiny.get((task.instance.dataset, task.method.key)) else self.alone).append(task)
        return batch or ([self.alone.popleft()] if self.alone else [])


def completed(tasks: Iterator[Task], backend: "Backend") -> Iterator[list[tuple[Task, Record]]]:
    batches = _Batches(tasks)
    in_flight: dict[Future[dict[int, Record]], list[Task]] = {}
    done: SimpleQueue[Future[dict[int, Record]]] = SimpleQueue()
    while True:
        while len(in_flight) < backend.window and done.empty() and (batch := batches.next()):
            future = backend.submit(batch)
            in_flight[future] = batch
            future.add_done_callback(done.put)
        if not in_flight:
            return
        future = done.get()
        batch, records = in_flight.pop(future), future.result()
        batches.alone += (task for place, task in enumerate(batch) if place not in records)
        finished = [(batch[place], record) for place, record in sorted(records.items())]
        for task, record in finished:
            batches.note(task, record)
        yield finished
