"""A worker's measurements of itself."""

import ctypes
import os
import resource
import time
from contextlib import suppress


def cpu_seconds() -> float:
    """Of this process and the children that it has waited for."""
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def waits() -> int:
    """How often this process has given up the processor by itself."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_nvcsw


def _resident_bytes() -> int:
    import psutil  # Linux needs none, and workers start sooner without it

    return int(psutil.Process().memory_info().rss)


class MemoryMeter:
    """Peak resident memory above the level at `reset`. Only Linux can reset the peak; elsewhere it reads 0."""

    def __init__(self) -> None:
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
        self.baseline = self._status(b"VmRSS:") if self._files else _resident_bytes()

    def peak(self) -> int:
        return max(self._status(b"VmHWM:") - self.baseline, 0)

    def _status(self, field: bytes) -> int:
        kilobytes = os.pread(self._files[1], 4096, 0).partition(field)[2].split(maxsplit=1) if self._files else []
        return int(kilobytes[0]) * 1024 if kilobytes else 0
