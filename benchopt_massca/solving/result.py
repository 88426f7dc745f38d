"""What one solve established."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from benchopt_massca.model.allocation import Allocation
from benchopt_massca.plugins.solver import Progress

Status = Literal["optimal", "feasible", "timeout", "error", "invalid", "skipped"]
USABLE = ("optimal", "feasible")
FAILED = ("timeout", "error", "invalid")


@dataclass(frozen=True)
class Result:
    """`value` is the checker's and `bound` is the solver's claim. Only a usable status has an allocation."""

    solver: str
    status: Status
    seconds: float
    allocation: Allocation | None = field(default=None, repr=False)
    value: float | None = None
    bound: float | None = None
    message: str = ""
    progress: tuple[Progress, ...] = field(default=(), repr=False)
    details: Mapping[str, Any] = field(default_factory=dict, repr=False)

    def __post_init__(self) -> None:
        if (self.status in USABLE) != (self.allocation is not None and self.value is not None):
            raise ValueError(f"status {self.status!r} does not fit the value {self.value!r}")
