"""What this system offers to workers: its cores, and the POSIX calls that Windows lacks."""

import os
import select
import sys
from importlib import import_module

from benchopt_massca.errors import MasscaError


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def has_workers() -> bool:
    try:
        for module in ("fcntl", "resource"):
            import_module(module)
    except ImportError:
        return False
    return sys.platform != "win32" and hasattr(os, "killpg") and hasattr(select, "poll")


def require_workers(what: str) -> None:
    if not has_workers():
        raise MasscaError(
            f"{what} needs Linux or macOS, to stop solvers that overrun. On Windows, install and run benchopt-massca "
            "in WSL (wsl --install). Without it, `massca solve`, `generate`, `score` and `verify` work, as do the "
            "commands that read a store, and solve() in Python"
        )
