"""From the numbers in a file to utility."""

from collections.abc import Callable, Sequence
from typing import get_args

import numpy as np

from benchopt_massca.arrays import Bools, Floats
from benchopt_massca.errors import InputError
from benchopt_massca.files.names import quantities_in, words_in
from benchopt_massca.files.options import Quantity
from benchopt_massca.model.radio import CQI_EFFICIENCY, spectral_efficiency
from benchopt_massca.plugins.parameters import spell
from benchopt_massca.text import brief

# What loggers write for "unknown": the ends of the integer types (2³¹ is 2³¹−1 in single precision).
SENTINELS = (2.0**31 - 1, 2.0**31, 2.0**32 - 1, 2.0**63, 2.0**64)
DECIBEL_SENTINELS = (-999.0, -9999.0, -99999.0, -32767.0, -32768.0, -(2.0**31), 1 - 2.0**31)
HIGHEST = {"snr_db": 120.0, "power_dbm": 60.0}

FORMULAS: dict[Quantity, str] = {
    "utility": "utility",
    "snr_db": "SNR in dB, utility = log2(1 + snr) / blocks",
    "snr_linear": "linear SNR, utility = log2(1 + snr) / blocks",
    "cqi": "CQI, utility = its efficiency / blocks",
    "power_dbm": "received power in dBm, utility = log2(1 + power / noise) / blocks",
}


def settle_quantity(given: Quantity | None, names: Sequence[str]) -> Quantity:
    """The flag, or else the first of the names that says anything. Never a guess from the values."""
    if given is not None:
        return given
    for name in names:
        found = quantities_in(name)
        if "power_dbm" in found and (units := words_in(name) & {"mw", "w", "watt", "watts", "dbw", "lin", "linear"}):
            raise InputError(f"the name {brief(name)} says {units.pop()}, but received power must be in dBm")
        if len(found) == 1:
            return found.pop()
        if found:
            choices = " or ".join(f"--quantity {quantity}" for quantity in sorted(found))
            raise InputError(f"the name {brief(name)} leaves open what the values are; pass {choices}")
    raise InputError(
        f"nothing in the names ({', '.join(brief(name, 40) for name in names if name)}) says what the values are; "
        f"pass --quantity with one of {', '.join(get_args(Quantity))}"
    )


def check_values(values: Floats, quantity: Quantity, place: Callable[[int], str]) -> None:
    """`place` names the cell at a flat index."""

    def refuse(broken: Bools, why: str) -> None:
        if broken.any():
            index = int(broken.argmax())
            raise InputError(f"{place(index)}: {spell(float(values.flat[index]))} {why}")

    # Each rule takes a pass over the values, so the usual case is let through first.
    lowest, highest = (-900, HIGHEST[quantity]) if quantity in HIGHEST else (0, 2e9)
    if quantity != "cqi" and values.size and lowest <= values.min() and values.max() <= highest:
        return
    refuse(values == np.inf, "is not a finite value")
    sentinels = SENTINELS + (DECIBEL_SENTINELS if quantity in HIGHEST else ())
    refuse(np.isin(values, sentinels), 'is a logger\'s mark for "unknown"; blank it to mean unavailable')
    if quantity in HIGHEST:
        limit = HIGHEST[quantity]
        refuse(values > limit, f"is no plausible {quantity} (above {limit:g}); blank it, or correct --quantity")
    else:
        refuse(values < 0, f"is negative, which {quantity} cannot be; for decibels pass --quantity snr_db")
    if quantity == "cqi":
        refuse((values > 15) | (values % 1 > 0), "is not a CQI, which is a whole number from 0 to 15")


def to_utility(values: Floats, quantity: Quantity, noise_dbm: Floats | float | None) -> tuple[Floats, int]:
    """Convert [user, carrier, block] values in place. Also returns how many were marked unavailable."""
    missing = ~np.isfinite(values)
    if missing.all():
        raise InputError("every value is blank, NaN or -inf")
    if quantity == "power_dbm":
        if noise_dbm is None:
            raise InputError("the values are received power, which needs a noise level: pass --noise-dbm")
        levels = np.asarray(noise_dbm, dtype=float)
        if (odd := (levels >= 0) | (levels < -250)).any():
            raise InputError(f"{levels[odd][0]:g} is no plausible noise level in dBm; pass --noise-dbm, such as -100")
        values -= levels
    if quantity in HIGHEST:
        np.power(10, values / 10, out=values)
    values[missing] = 0
    if quantity == "cqi":
        values[...] = CQI_EFFICIENCY[values.astype(int)]
    elif quantity != "utility":
        spectral_efficiency(values)
    if quantity != "utility":
        values /= values.shape[2]
    return values, int(missing.sum())
