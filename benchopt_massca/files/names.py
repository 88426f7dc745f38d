"""The role and the quantity that the name of a variable or column stands for."""

import re

from benchopt_massca.files.options import AXES, Quantity

# Where several columns could have a role, a name in an earlier group wins.
_NAMES = {
    "user": ("user users ue ues", "terminal device", "k"),
    "carrier": (
        "carrier carriers cc componentcarrier",
        "channel band",
        "m",
        "bwp bandwidthpart servcell",
        "earfcn dlearfcn arfcn nrarfcn freq frequency fc carrierfreq carrierfrequency centerfreq centerfrequency",
    ),
    "block": ("block blocks rb prb resourceblock", "n", "subband sb rbg subcarrier"),
    "slot": (
        "time times timestamp datetime simtime elapsed seconds ts unixtime",
        "slot slots timeslot tti sfn frame subframe subf timestep step snapshot",
        "t date",
    ),
    "weight": ("weight weights wk userweight userweights ueweight", "w"),
    "user_cap": ("cap caps usercap usercaps uecap mk maxcarriers maxcc maxccs",),
    "system_cap": ("systemcap m0",),
    "noise_dbm": ("noise noisedbm noisefloor noisefloordbm",),
    "cost_offset": ("costoffset",),
    "label": (
        "imsi supi imei",
        "rnti crnti",
        "id name label index src dst source destination tx rx link node unnamed0 unnamed01",
    ),
}
_MEANINGS = {
    name: (role, rank) for role, groups in _NAMES.items() for rank, names in enumerate(groups) for name in names.split()
}
CLOCK, SLOT_NUMBER, FREQUENCY, SUBBAND, IMSI, RNTI = (
    _MEANINGS[name] for name in ("time", "slot", "freq", "subband", "imsi", "rnti")
)
_UNIT_SUFFIX = {"carrier": r"[kmg]?hz$", "slot": r"([mnu]?s|m?secs?|seconds|utc)$"}


def plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name).lower()


def meaning_of(name: str) -> tuple[str | None, int]:
    """The role and its rank: "UE id" is a user and "Time (s)" a slot, in any case and with any punctuation."""
    text = plain(name)
    if text in _MEANINGS:
        return _MEANINGS[text]
    stem = _MEANINGS.get(re.sub(r"(?<=..)(id|idx|index|no|nr|num|number|name)$", "", text), (None, 0))
    if stem[0] in (*AXES, "slot", "label"):
        return stem
    for role, unit in _UNIT_SUFFIX.items():
        stem = _MEANINGS.get(re.sub(unit, "", text), (None, 0))
        if stem[0] == role and (len(text) > 3 or not name.isalpha()):
            return stem
    return None, 0


def role_of(name: str) -> str | None:
    return meaning_of(name)[0]


def words_in(name: str) -> list[str]:
    """In lower case and without their numbers: "dlSinrdB_2" holds dl, sinr and db."""
    spaced = re.sub(r"(?i)(si?nr|rssi|rsrp|power)(?=dbm?(?![a-z])|lin)", r"\1 ", name)
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", re.sub(r"(dB[mW]?|mW|[kMG]Hz)(?![a-z])", r" \1 ", spaced))
    return [word for part in re.findall(r"[^\W_]+", spaced.lower()) if (word := re.sub(r"^\d+|\d+$", "", part))]


def quantities_in(name: str) -> set[Quantity]:
    """What the name could stand for. A bare "snr" could be in dB or linear."""
    words = {*words_in(name), *words_in(name.lower())}
    found: set[Quantity] = set()
    if words & {"utility", "utilities", "util", "phi"}:
        found.add("utility")
    if words & {"snr", "sinr"}:
        in_db, linear = "db" in words, bool(words & {"lin", "linear"})
        found.update(["snr_db", "snr_linear"] if in_db == linear else ["snr_db" if in_db else "snr_linear"])
    if "cqi" in words:
        found.add("cqi_256qam" if re.search("256qam|qam256", plain(name)) else "cqi")
    if not words & {"noise", "tx", "transmit"} and (words & {"rssi", "rsrp"} or ("dbm" in words and not found)):
        found.update(_power_units(words))
    return found


def _power_units(words: set[str]) -> list[Quantity]:
    if "mw" in words:
        return ["power_mw"]
    if words & {"w", "watt", "watts"}:
        return ["power_w"]
    return ["power_w", "power_mw"] if words & {"lin", "linear"} else ["power_dbm"]


def natural_key(label: str) -> tuple[list[tuple[int, str]], str]:
    """Sorts ue2 before ue10."""
    parts = re.findall(r"\d+|\D+", label.lower())
    return [(len(p.lstrip("0")), p.lstrip("0")) if p.isdigit() else (10**9, p) for p in parts], label
