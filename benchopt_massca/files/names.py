"""What the names of variables and columns mean."""

import re

from benchopt_massca.files.options import Quantity

_ROLES = {
    "user": "user users ue ues k terminal device",
    "carrier": "carrier carriers cc componentcarrier channel band m",
    "block": "block blocks rb prb resourceblock n",
    "weight": "weight weights w wk userweight userweights ueweight",
    "user_cap": "cap caps usercap usercaps uecap mk maxcarriers maxcc maxccs",
    "system_cap": "systemcap m0",
    "noise_dbm": "noise noisedbm noisefloor noisefloordbm",
    "cost_offset": "costoffset",
    "label": "id name label index src dst source destination tx rx link node imsi rnti unnamed0",
}
_ROLE_OF = {name: role for role, names in _ROLES.items() for name in names.split()}
AXES = ("user", "carrier", "block")


def role_of(name: str) -> str | None:
    """ "UE id" is a user, "Max CCs" a user's cap, and so on, in any case and with any punctuation."""
    plain = re.sub(r"[\W_]", "", name).lower()
    stem = _ROLE_OF.get(re.sub(r"(?<=..)(id|idx|index|no|nr|num|number|name)$", "", plain))
    return _ROLE_OF.get(plain) or (stem if stem in (*AXES, "label") else None)


def words_in(name: str) -> set[str]:
    spaced = re.sub(r"(si?nr|rssi|rsrp|power)(?=dbm?\b|lin)", r"\1 ", name.lower().replace("_", " "))
    return {re.sub(r"\d+$", "", word) for word in re.findall(r"[a-z0-9]+", spaced)}


def quantities_in(name: str) -> set[Quantity]:
    """What the name could stand for. A bare "snr" could be in dB or linear."""
    words = words_in(name)
    found: set[Quantity] = set()
    if words & {"utility", "utilities", "util", "phi"}:
        found.add("utility")
    if words & {"snr", "sinr"}:
        in_db, linear = "db" in words, bool(words & {"lin", "linear"})
        found.update(["snr_db", "snr_linear"] if in_db == linear else ["snr_db" if in_db else "snr_linear"])
    if "cqi" in words:
        found.add("cqi")
    if not words & {"noise", "tx", "transmit"} and (words & {"rssi", "rsrp"} or ("dbm" in words and not found)):
        found.add("power_dbm")
    return found


def natural_key(label: str) -> tuple[list[tuple[int, str]], str]:
    """Sorts ue2 before ue10."""
    parts = re.findall(r"\d+|\D+", label.lower())
    return [(len(p.lstrip("0")), p.lstrip("0")) if p.isdigit() else (10**9, p) for p in parts], label
