"""Recognising an instance within rounding: NumPy's logarithms and powers differ in their last bits between CPUs."""

import hashlib
import json
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np

from benchopt_massca.arrays import Floats
from benchopt_massca.model.problem import Problem

ROUNDING = 1e-11
_PROJECTIONS = 4


@dataclass(frozen=True)
class Fingerprint:
    digest: str
    """Of every bit."""
    sketch: str | None
    """As JSON: a hash of the shape and caps, and a few signed sums of the numbers. Store format 1 had none."""

    @classmethod
    def of(cls, problem: Problem) -> Self:
        whole_numbers = repr((problem.shape, problem.system_cap, problem.user_caps.tolist()))
        sums = _sums(problem.values.reshape(-1, problem.blocks)), _sums(problem.weights[None])
        return cls(problem.digest(), json.dumps([hashlib.sha256(whole_numbers.encode()).hexdigest()[:16], *sums]))

    def matches(self, other: "Fingerprint") -> bool:
        if self.digest == other.digest:
            return True
        if self.sketch is None or other.sketch is None:
            return False
        (layout, *ours), (other_layout, *theirs) = json.loads(self.sketch), json.loads(other.sketch)
        return layout == other_layout and all(
            np.abs(np.subtract(a, b)).max() <= ROUNDING * a[0] for a, b in zip(ours, theirs, strict=True)
        )


class SlotSums:
    """The fingerprint of an episode, gathered as its slots go by."""

    def __init__(self) -> None:
        self._sums, self._slots = np.zeros(1 + _PROJECTIONS), 0

    def add(self, utility: Floats) -> None:
        scale, *sums = _sums(utility.reshape(-1, utility.shape[2]))
        self._slots += 1
        self._sums[0] = np.hypot(self._sums[0], scale)
        self._sums[1:] += np.multiply(sums, 0.5 + self._slots * 0.6180339887498949 % 1)  # so that order shows too

    def fingerprint(self, first: Fingerprint, setting: str) -> Fingerprint:
        """Of slot 0, and of whatever else tells episodes apart."""
        layout, *parts = json.loads(first.sketch or "")
        digest = hashlib.sha256(f"{first.digest} {setting} {self._sums.tolist()}".encode()).hexdigest()
        return Fingerprint(digest, json.dumps([f"{layout} {setting}", *parts, self._sums.tolist()]))


def _sums(table: Floats) -> list[float]:
    """The scale of rounding errors, then sums in which every entry has its own factor, so that moving one shows too."""
    rows, columns = table.shape
    sums = (table @ _factors(columns, 0) * _factors(rows, 1)).sum(axis=0)
    # Rounding errors add up as a random walk does.
    return [float(table.max()) * table.size**0.5, *sums.tolist()]


@lru_cache(maxsize=8)
def _factors(length: int, axis: int) -> Floats:
    """Scattered over ±(0.5 to 1.5). From a hash, which unlike NumPy's generators never changes."""
    bits = np.frombuffer(hashlib.shake_128(bytes([axis])).digest(2 * length * _PROJECTIONS), "<i2")
    return np.asarray(bits / 2**15 + np.copysign(0.5, bits)).reshape(length, _PROJECTIONS)
