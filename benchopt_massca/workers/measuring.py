"""One run as a worker does it: repeated if short, and written down in plain types."""

import json
import statistics
import sys
import zlib
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from benchopt_massca.model.checker import user_utilities
from benchopt_massca.model.problem import Problem
from benchopt_massca.planning.tasks import Record
from benchopt_massca.plugins.solver import Progress
from benchopt_massca.solving.result import USABLE, Result
from benchopt_massca.workers.meter import MemoryMeter, cpu_seconds

MAX_REPEATS, REPEAT_SECONDS = 5, 0.03
COLD_START_SECONDS = 10.0
MAX_PROGRESS_POINTS = 1000
MAX_DETAILS_BYTES = 1_000_000


def measure(problem: Problem, run: Callable[[], Result], meter: MemoryMeter, repeat: bool) -> Record:
    """The answer is the last run's, and the times are medians."""

    def timed() -> tuple[Result, float]:
        before = cpu_seconds()
        return run(), cpu_seconds() - before

    modules = len(sys.modules)
    meter.reset()
    runs = [timed()]
    first = runs[0][0]
    # A solver that imports (and so, perhaps, compiles) on its first call is measured on its second.
    if repeat and len(sys.modules) > modules and first.status in USABLE and first.seconds < COLD_START_SECONDS:
        meter.reset()
        runs = [timed()]
    peak = meter.peak()
    while repeat and runs[-1][0].status in USABLE and len(runs) < MAX_REPEATS:
        if sum(result.seconds for result, _ in runs) >= REPEAT_SECONDS:
            break
        runs.append(timed())
    warm = runs[1:] or runs  # the first paid for the memory that the meter had just given back
    last = runs[-1][0]
    record = to_record(problem, last)
    # By CPU time, or a hiccup of the machine would pass for it.
    if last.status in USABLE and runs[0][1] > max(20 * runs[-1][1], 0.005):
        warm = runs[:1]
        record.message = f"timed on its first call, as repeats seem to come from a cache. {record.message}".strip()
    if last.status not in USABLE and last is not first:
        record.message = f"when run again for timing: {record.message}"
    record.seconds = statistics.median(result.seconds for result, _ in warm)
    record.cpu_seconds = statistics.median(cpu for _, cpu in warm)
    record.repeats, record.peak_memory = len(runs), peak
    return record


def to_record(problem: Problem, result: Result) -> Record:
    record = Record(result.status, result.message[:4000], result.value, result.bound, result.seconds)
    record.progress = progress_json(result.progress)
    record.details = _details_json(result.details) if result.details else None
    if result.allocation is not None:
        earned = user_utilities(problem, result.allocation)
        record.users_served = int(np.count_nonzero(earned))
        if record.users_served:
            shares = earned / earned.max()
            record.fairness = float(shares.sum() ** 2 / (len(shares) * (shares @ shares)))  # Jain's index
        record.owner = zlib.compress(result.allocation.owner.astype("<i4").tobytes(), 1)
    return record


def progress_json(points: Sequence[Progress]) -> str | None:
    """Evenly thinned if there are very many, always with the last."""
    stride = -(-len(points) // MAX_PROGRESS_POINTS)
    return json.dumps(list(points)[::-stride][::-1]) if points else None


def _details_json(details: Any) -> str:
    try:
        text = json.dumps(details, default=lambda item: item.tolist())
    except Exception as error:
        return json.dumps({"dropped": f"JSON cannot hold the details: {error}"})
    return text if len(text) <= MAX_DETAILS_BYTES else json.dumps({"dropped": f"{len(text):,} bytes is too much"})


def checksum(problem: Problem) -> object:
    """Native code can write to read-only arrays, so they are compared before and after each run."""
    return [
        (zlib.crc32(item.data), item.shape, item.dtype) if isinstance(item, np.ndarray) else item
        for item in vars(problem).values()
    ]
