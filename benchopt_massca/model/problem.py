"""One instance of the allocation problem."""

import hashlib
import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from benchopt_massca.arrays import Array, Floats, Ints, aligned_empty
from benchopt_massca.errors import InputError
from benchopt_massca.limits import check_size
from benchopt_massca.text import brief


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Problem:
    """Give each block to at most one user, within the caps on carriers, for the most weighted utility.

    The inputs are copied, and the copies are read-only.

    Args:
        utility: What each block gives each user, of shape (users, carriers, blocks). Zero means unavailable.
        weights: One per user. By default all are 1.
        user_caps: The most carriers that a user may use: one number, or one per user. By default there is no cap.
        system_cap: The most carriers that may be in use. By default there is no cap.
        cost_offset: For a minimisation problem in disguise. Reports then also give this less the value, as the cost.

    Attributes:
        values: Weight times utility, of the same shape as `utility`.
        peak: The largest of `values`, to rescale by.
        least: The smallest of `values`.
        shape: `(users, carriers, blocks)`. Each of the three is an attribute too.
    """

    utility: Floats
    weights: Floats
    user_caps: Ints
    system_cap: int
    cost_offset: float | None
    values: Floats
    peak: float
    least: float

    def __init__(
        self,
        utility: ArrayLike,
        weights: ArrayLike | None = None,
        user_caps: ArrayLike | None = None,
        system_cap: float | None = None,
        *,
        cost_offset: float | None = None,
    ) -> None:
        given = _numbers("utility", utility)
        if given.ndim != 3 or 0 in given.shape:
            raise InputError(
                f"utility must have shape (users, carriers, blocks), each at least 1, got shape {given.shape}"
            )
        check_size(given.shape, "utility")
        users, carriers, _ = given.shape
        utility = _non_negative("utility", given)
        weights = np.ones(users) if weights is None else _non_negative("weights", _numbers("weights", weights))
        if weights.shape != (users,):
            raise InputError(f"weights must have shape ({users},), one per user, got shape {weights.shape}")
        caps = _caps("user_caps", user_caps, carriers)
        if caps.shape not in ((), (users,)):
            raise InputError(f"user_caps must be one number or {users}, one per user, got shape {caps.shape}")
        total_cap = _caps("system_cap", system_cap, carriers)
        if total_cap.ndim:
            raise InputError(f"system_cap must be one number, got {brief(system_cap)}")
        caps = read_only(np.broadcast_to(caps, users).copy())
        self._fill(utility, weights, caps, int(total_cap), None if cost_offset is None else float(cost_offset))

    def _in_slot(self, utility: Array, weights: Floats) -> "Problem":
        """The same users and caps at another time. The utility has been checked for its shape."""
        problem = object.__new__(Problem)
        problem._fill(_non_negative("utility", utility), weights, self.user_caps, self.system_cap, None)
        return problem

    def _fill(self, utility: Floats, weights: Floats, caps: Ints, system_cap: int, cost_offset: float | None) -> None:
        with np.errstate(over="ignore"):
            values = np.multiply(utility, weights[:, None, None], out=aligned_empty(utility.shape))
        peak = float(values.max())
        if peak and not 1e-250 <= peak <= 1e250:
            raise InputError(f"the largest weights × utility is {peak:g}; rescale it to within 1e-250 to 1e250")
        assign = partial(object.__setattr__, self)
        assign("utility", read_only(utility))
        assign("weights", read_only(weights))
        assign("user_caps", caps)
        assign("system_cap", system_cap)
        assign("cost_offset", cost_offset)
        assign("values", read_only(values))
        assign("peak", peak)
        assign("least", float(values.min()))

    @property
    def shape(self) -> tuple[int, int, int]:
        users, carriers, blocks = self.utility.shape
        return users, carriers, blocks

    @property
    def users(self) -> int:
        return self.shape[0]

    @property
    def carriers(self) -> int:
        return self.shape[1]

    @property
    def blocks(self) -> int:
        return self.shape[2]

    def digest(self) -> str:
        """A hash of every bit of the contents."""
        digest = hashlib.sha256(repr((self.shape, self.system_cap)).encode())
        for array, layout in ((self.utility, "<f8"), (self.weights, "<f8"), (self.user_caps, "<i8")):
            digest.update(np.ascontiguousarray(array, layout).data)
        return digest.hexdigest()

    def __reduce__(self) -> tuple[Any, ...]:
        # Through the constructor, because NumPy's copies come back writeable.
        rebuild = partial(Problem, cost_offset=self.cost_offset)
        return rebuild, (self.utility, self.weights, self.user_caps, self.system_cap)

    def __repr__(self) -> str:
        low, high = self.user_caps.min(), self.user_caps.max()
        return (
            f"Problem(users={self.users}, carriers={self.carriers}, blocks={self.blocks}, "
            f"user_caps={low if low == high else f'{low}..{high}'}, system_cap={self.system_cap})"
        )


def read_only(array: Array) -> Array:
    """A view that, unlike the array itself, refuses to be made writeable again."""
    array.flags.writeable = False
    if isinstance(array.base, np.ndarray):
        array.base.flags.writeable = False
    return array.view()


def _numbers(name: str, given: Any) -> Array:
    try:
        array = np.asarray(np.ma.filled(given, 0) if hasattr(given, "filled") else given)
        if array.dtype == object and all(isinstance(item, int | float) for item in array.flat):
            array = array.astype(float)
    except (ValueError, TypeError, OverflowError):
        raise InputError(f"{name} must be a rectangular array of numbers, got {brief(given)}") from None
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} must hold real numbers, got {array.dtype} in {brief(given)}")
    return array


def _non_negative(name: str, given: Array) -> Floats:
    array: Floats = np.add(
        given, 0.0, dtype=np.float64, order="C"
    )  # a copy without -0.0, which would change the digest
    if array.size and not (array.min() >= 0 and math.isfinite(array.max())):
        _refuse(name, array, ~(np.isfinite(array) & (array >= 0)), "finite and not negative")
    return array


def _caps(name: str, given: Any, carriers: int) -> Ints:
    caps = _numbers(name, carriers if given is None else given)
    if caps.dtype == bool:
        raise InputError(f"{name} must be a whole number, got {brief(given)}")
    broken = ~((caps >= 0) & (np.floor(caps) == caps))
    if broken.any():
        _refuse(name, caps, broken, "a whole number, 0 or more")
    return np.asarray(np.minimum(caps.astype(float), carriers), dtype=np.int64)


def _refuse(name: str, array: Array, broken: Array, rule: str) -> None:
    index = np.unravel_index(np.argmax(broken), array.shape)
    place = f"[{', '.join(map(str, index))}]" if index else ""
    raise InputError(f"{name}{place} is {array[index]}; it must be {rule}")
