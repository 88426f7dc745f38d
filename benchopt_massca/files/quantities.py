"""What the numbers in a file measure, whether they can, and their utility."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import get_args

import numpy as np

from benchopt_massca.arrays import Bools, Floats
from benchopt_massca.errors import InputError
from benchopt_massca.files.names import quantities_in, words_in
from benchopt_massca.files.options import Quantity
from benchopt_massca.files.vocabulary import RATES, is_frequency, is_other_measure
from benchopt_massca.model.radio import CQI_EFFICIENCY, CQI_EFFICIENCY_256QAM, spectral_efficiency
from benchopt_massca.plugins.parameters import spell
from benchopt_massca.text import brief

# What loggers write for "unknown": the ends of the integer types (2³¹ is 2³¹−1 in single precision).
SENTINELS = (2.0**31 - 1, 2.0**31, 2.0**32 - 1, 2.0**63, 2.0**64)
DECIBEL_SENTINELS = (-999.0, -9999.0, -99999.0, -32767.0, -32768.0, -(2.0**31), 1 - 2.0**31)
DECIBELS = ("snr_db", "power_dbm")
NEEDING_NOISE = ("power_dbm", "power_w", "power_mw", "rsrp_index", "amplitude")
CQI_TABLES = {"cqi": CQI_EFFICIENCY, "cqi_256qam": CQI_EFFICIENCY_256QAM}
HIGHEST = {"snr_db": 120, "power_dbm": 60, "power_w": 1e3, "power_mw": 1e6, "rsrp_index": 97} | dict.fromkeys(
    CQI_TABLES, 15
)

_OF_POWER = "utility = log2(1 + power / noise) / blocks"
FORMULAS: dict[Quantity, str] = {
    "utility": "utility",
    "snr_db": "SNR in dB, utility = log2(1 + snr) / blocks",
    "snr_linear": "linear SNR, utility = log2(1 + snr) / blocks",
    "cqi": "CQI, utility = its efficiency / blocks",
    "cqi_256qam": "CQI, utility = its efficiency in the 256QAM table / blocks",
    "power_dbm": f"received power in dBm, {_OF_POWER}",
    "power_w": f"received power in watts, {_OF_POWER}",
    "power_mw": f"received power in milliwatts, {_OF_POWER}",
    "rsrp_index": f"LTE's RSRP index, dBm = index - 141, {_OF_POWER}",
    "amplitude": f"channel gains h, |h|² as power in milliwatts, {_OF_POWER}",
}


def could_be(name: str, quantity: Quantity) -> bool:
    """Whether the name is of that quantity, in whichever unit."""

    def kind(each: str) -> str:
        return "power" if each in NEEDING_NOISE else each.partition("_")[0]

    return kind(quantity) in map(kind, quantities_in(name))


def settle_quantity(given: Quantity | None, own: str, around: Sequence[str]) -> Quantity:
    """The flag, the values' own name, or the first name around them that says anything. Never their size."""
    if given is not None:
        return given
    for name in (own, *around):
        found = quantities_in(name)
        if "power_dbm" in found and "dbw" in words_in(name):
            raise InputError(f"the name {brief(name)} says dBW, but received power must be in dBm, W or mW")
        if len(found) > 1:
            choices = " or ".join(f"--quantity {quantity}" for quantity in sorted(found))
            hint = " (ns-3 logs a bare sinr as linear, srsRAN and phones in dB)" * ("snr_db" in found)
            raise InputError(f"the name {brief(name)} leaves open what the values are; pass {choices}{hint}")
        if found and name != own and _contradicts(own, min(found)):
            raise InputError(
                f"{brief(name)} suggests {min(found)}, but the values' own name {brief(own)} does not; "
                "if they do describe the channel, say how with --quantity"
            )
        if found:
            return found.pop()
    raise InputError(
        f"nothing in the names ({', '.join(brief(name, 40) for name in (own, *around) if name)}) says what the values "
        f"are; pass --quantity with one of {', '.join(get_args(Quantity))}"
    )


def _contradicts(name: str, quantity: Quantity) -> bool:
    words = set(words_in(name))
    clashes = (
        is_other_measure(name),
        is_frequency(name) and not any(map(str.isdigit, name)),
        words & RATES and quantity != "utility",
        words & {"gain", "power"} and quantity not in ("utility", *NEEDING_NOISE),
        "db" in words and quantity not in DECIBELS,
        words & {"lin", "linear", "mw", "watts"} and quantity in DECIBELS,
    )
    return any(clashes)


@dataclass(frozen=True)
class Screen:
    """Refuses values that cannot be the quantity, and notes those that are odd."""

    quantity: Quantity
    name: str
    is_given: bool
    """The quantity came from the flag, which can insist on unlikely values."""
    missing: float | None

    def apply(self, values: Floats, place: Callable[[int], str], warnings: list[str]) -> Floats:
        """The values with `missing` blanked. `place` names the cell at a flat index."""
        if self.missing is not None:
            with np.errstate(over="ignore"):
                values = np.where(np.isin(values, (self.missing, float(np.float32(self.missing)))), np.nan, values)
        usual = {"snr_db": (-60, 60), "power_dbm": (-200, -1e-300), "utility": (0, 2e9), "snr_linear": (0, 2e9)}
        lowest, highest = usual.get(self.quantity, (1, 0))
        # Each rule takes a pass over the values, so the usual case is let through first.
        if values.size and lowest <= values.min() and values.max() <= highest:
            return values
        for broken, why, is_fatal in self._rules(values):
            if broken.any():
                index = int(broken.argmax())
                value = spell(float(values.flat[index]))
                message = f"{place(index)}: {value} {why.replace('VALUE', value)}"
                if is_fatal:
                    raise InputError(message)
                if why[:20] not in "".join(warnings):  # once for a whole trace
                    warnings.append(message)
        return values

    def _rules(self, values: Floats) -> list[tuple[Bools, str, bool]]:
        quantity, blank = self.quantity, "if it means unavailable, pass --missing=VALUE"
        marks = SENTINELS + (DECIBEL_SENTINELS if quantity in DECIBELS else ())
        rules = [
            (values == np.inf, "is not a finite value", True),
            (np.isin(values, marks), 'is a logger\'s mark for "unknown"; pass --missing=VALUE', True),
        ]
        if quantity not in DECIBELS:
            decibels = "" if quantities_in(self.name) == {quantity} else "; for decibels pass --quantity snr_db"
            why = f"is negative, which {quantity} cannot be; {blank}{decibels}"
            rules.append(((values < 0) & (values > -np.inf), why, True))
        if quantity == "power_dbm" and not self.is_given:
            rules.append((values >= 0, f"is no plausible received power in dBm; {_power_advice(values)}", True))
        if quantity in HIGHEST:
            what = "not a CQI" if quantity in CQI_TABLES else f"no plausible {quantity}"
            why = f"is {what} (above {HIGHEST[quantity]:g}); {blank}, or else correct --quantity"
            rules.append((values > HIGHEST[quantity], why, True))
        if quantity == "snr_linear":
            # The flag that a bare "snr" needs anyway does not vouch for NumPy's fill value.
            insists = self.is_given and (quantities_in(self.name) == {quantity} or not (values >= 1e19).any())
            rules.append((values > 1e12, f"is no plausible linear SNR (above 120 dB); {blank}", not insists))
        if quantity == "snr_db":
            rules.append((np.isfinite(values) & (np.abs(values) > 60), "dB is an unusual SNR; is it in dB?", False))
        if quantity == "power_dbm":
            odd = np.isfinite(values) & ((values >= 0) | (values < -200))
            rules.append((odd, "dBm is an unusual received power", False))
        if quantity in CQI_TABLES:
            rules.append((np.floor(values) < values, "is taken as an averaged CQI; those are rounded down", False))
        return rules


def _power_advice(values: Floats) -> str:
    known = values[np.isfinite(values)]
    if known.max(initial=0) == 0:
        return 'if it means "not measured", pass --missing=0'
    if known.min() >= 0 and known.max() < 1:
        return "for watts, as ns-3 writes them, pass --quantity power_w (or power_mw for milliwatts)"
    if known.min() >= 0 and known.max() <= 97 and not (known % 1).any():
        return "for LTE's report indices (dBm = index - 141) pass --quantity rsrp_index"
    if known.min() > 0 and known.max() > HIGHEST["power_dbm"]:
        return "if the minus signs were left out, put them back"
    insist = "; if it is right, insist with --quantity power_dbm" * bool(known.max() <= HIGHEST["power_dbm"])
    return "if it means unavailable, pass --missing=VALUE" + insist


def check_noise(levels: Floats, may_be_high: bool) -> None:
    highest = 250 if may_be_high else 0
    if (odd := (levels >= highest) | (levels < -250)).any():
        raise InputError(f"{levels[odd][0]:g} is no plausible noise level in dBm; pass --noise-dbm, such as -100")


def to_utility(values: Floats, quantity: Quantity, noise_dbm: Floats | float = 0.0) -> tuple[Floats, int]:
    """Convert [user, carrier, block] values in place. Also returns how many were unavailable."""
    missing = ~np.isfinite(values)
    if quantity in (*DECIBELS, "rsrp_index"):
        values -= noise_dbm + 141 * (quantity == "rsrp_index")
        np.power(10, values / 10, out=values)
    elif quantity in NEEDING_NOISE:
        values *= (1000 if quantity == "power_w" else 1) / 10 ** (noise_dbm / 10)
    values[missing] = 0
    if quantity in CQI_TABLES:
        values[...] = CQI_TABLES[quantity][values.astype(int)]
    elif quantity != "utility":
        spectral_efficiency(values)
    if quantity != "utility":
        values /= values.shape[2]
    return values, int(missing.sum())
