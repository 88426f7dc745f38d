"""A worker's measurements of itself."""

import ctypes
import os
import resource
import time
from contextlib import suppress

import psutil


def cpu_seconds() -> float:
    """Of this process and the children that it has waited for."""
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


class MemoryMeter:
    """Peak resident memory above the level at `reset`. Only Linux can reset the peak; elsewhere it reads 0."""

    def __init__(self) -> None:
        self._process = psutil.Process()
        self._trim = getattr(ctypes.CDLL(None), "malloc_trim", None)
        self._files: tuple[int, int] | None = None
        with suppress(OSError):
            self._files = (os.open("/proc/self/clear_refs", os.O_WRONLY), os.open("/proc/self/status", os.O_RDONLY))
        self.baseline = 0

    def reset(self) -> None:
        if self._trim:
            self._trim(0)  # or else a run could hide in what an earlier one freed
        try:
            if self._files:
                os.write(self._files[0], b"5")
        except OSError:
            self._files = None
        self.baseline = self._process.memory_info().rss

    def peak(self) -> int:
        if self._files is None:
            return 0
        kilobytes = os.pread(self._files[1], 4096, 0).partition(b"VmHWM:")[2].split(maxsplit=1)
        return max(int(kilobytes[0]) * 1024 - self.baseline, 0) if kilobytes else 0
