"""Timing that a noisy machine bends equally for every contender."""

import statistics
import time
from collections.abc import Callable, Iterator

Lines = Iterator[tuple[str, bool | None]]
"""What a target prints, and whether it is met (None for a plain figure)."""


def side_by_side(*contenders: Callable[[], object], turns: int = 7, calls: int = 3) -> list[float]:
    """Median seconds per call, taking turns. Each turn starts with an untimed call if it has several."""
    times: list[list[float]] = [[] for _ in contenders]
    for _ in range(turns):
        for own, contender in zip(times, contenders, strict=True):
            if calls > 1:
                contender()
            for _ in range(calls):
                start = time.perf_counter()
                contender()
                own.append(time.perf_counter() - start)
    return [statistics.median(own) for own in times]
