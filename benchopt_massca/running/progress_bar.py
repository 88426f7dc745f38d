"""Progress on standard error: a bar on a terminal, occasional lines in a log."""

import sys
import time
from typing import Self

from tqdm import tqdm

from benchopt_massca.planning.tasks import Record, Task
from benchopt_massca.solving.result import FAILED
from benchopt_massca.text import printable

LINE_SECONDS = 10
MAX_FAILURES_SHOWN = 20


class ProgressBar:
    def __init__(self, total: int, quiet: bool) -> None:
        self._total, self._quiet = total, quiet
        self._done = self._failures = 0
        self._told_of_bounds = False
        self._last_line = time.monotonic()
        self._bar = tqdm(total=total, unit="run", leave=False, disable=quiet or not sys.stderr.isatty())
        self._bar.set_description_str("starting")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._bar.close()

    def note(self, task: Task, record: Record) -> None:
        if task.is_reference and record.status in ("skipped", "timeout"):
            if not self._told_of_bounds:
                self._write(f"some gaps will be to a bound, as the reference gave no answer: {record.message[:300]}")
            self._told_of_bounds = True
        elif record.status in FAILED:
            self._failures += 1
            who = "the reference" if task.is_reference or not task.method.recipe else task.method.recipe.label
            where = task.instance.name or f"{task.instance.dataset}, seed {task.instance.seed}"
            if self._failures <= MAX_FAILURES_SHOWN:
                self._write(f"{record.status}: {who} on {where}: {record.message[:300]}")
            elif self._failures == MAX_FAILURES_SHOWN + 1:
                self._write("further failures are listed in the export and the report")
        if task.is_reference:
            return
        self._done += 1
        self._bar.set_description_str(f"{self._failures} failed" if self._failures else "", refresh=False)
        self._bar.update()
        if self._bar.disable and time.monotonic() - self._last_line > LINE_SECONDS:
            self._write(f"{self._done:,} of {self._total:,} runs done")

    def _write(self, line: str) -> None:
        self._last_line = time.monotonic()
        if not self._quiet:
            self._bar.write(printable(line), file=sys.stderr)
