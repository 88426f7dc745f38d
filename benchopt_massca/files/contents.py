"""What any reader finds in a file, before it becomes a problem."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from benchopt_massca.arrays import Floats
from benchopt_massca.files.options import Quantity

Labels = tuple[Sequence[object], ...]


@dataclass
class Contents:
    values: Floats
    """[user, carrier, block], NaN where the file has nothing."""
    quantity: Quantity
    labels: Labels
    """The file's own names for its users, carriers and blocks."""
    how: str
    extras: dict[str, Floats] = field(default_factory=dict)
    """By role: weight, user_cap, system_cap, noise_dbm and cost_offset, as far as the file has them."""
