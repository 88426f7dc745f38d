"""Words that tell channel values from what else a table or workspace holds."""

import re

from benchopt_massca.files.names import plain, quantities_in, words_in


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


UNITS = _words("db dbm dbw lin linear mw w watt watts hz khz mhz ghz s ms us ns sec m km deg bit bits bps mbps kbps")
_QUANTITY_WORDS = _words("snr sinr cqi rsrp rssi utility util phi db dbm lin linear mw value")
_SUMMARIES = _words("total totals subtotal grand sum mean average avg median std stdev sd variance all overall")
_EXTREMES = _words("min max minimum maximum best worst peak")
_WIDTHS = _words("bw bandwidth width prbs rbs nprb nrb")
# Rates can serve as utility, and levels as a power or an SNR.
RATES = _words("rate rates throughput tput thr brate bitrate capacity efficiency se mbps kbps bps")
LEVELS = _words("gain power level signal")
_FREQUENCIES = _words("freq freqs frequency frequencies earfcn arfcn")
# Beside a quantity's name, these make it something other than the channel.
_QUALIFIERS = _words(
    "std stdev sd var variance count samples target threshold required offset margin error err neigh neighbor "
    "neighbour nrx interference noise"
)
_OTHER_MEASURES = _words("""
    pos position positions coord coords coordinates xyz xy loc location locations lat latitude lon lng longitude alt
    altitude height elevation azimuth angle bearing heading easting northing xpos ypos posx posy dist distance distances
    radius metres meters km speed velocity kmph kmh doppler age duration delay latency jitter count counts bytes pkts
    packets priority demand battery temperature mcs bler tbler ber rsrq ri pmi pathloss pl loss shadowing cfo ta phr bsr
    buff buffer re im real imag
""")
# With the rest of what ns-3, srsRAN and G-NetTrack log.
_BOOKKEEPING = _words("""
    time timestamp date slot tti day hour num nof samples size row seed run trial drop iteration floor range accuracy
    long load traffic qos qci class category type group cluster slice slicing policy status state mode los pci cellid
    sector operatorname mcc mnc tac lac rank rv turbo rf proc sys cpu thread attached corrupt sym symbol nsymbol
    direction antenna note notes comment pingavg pingmin pingmax pingstdev pingloss cellhex nodehex lachex rawcellid
""")
_CARRIER_WORDS = _words("""
    band cc ch chan channel carrier bwp lte nr fr low lower lo mid middle medium high higher hi upper top
    bottom lowband midband highband cband sub mmwave mmw pcell scell pscell pcc scc primary secondary tertiary anchor
    macro micro pico femto small wifi laa licensed unlicensed fdd tdd aws pcs cbrs
""")
# One column "bw" or "sector" is a remark. In every name, as in bw5 and bw10, the word says how the carriers differ.
_KINDS = _words("bw bandwidth rf sector slice group cluster type class category mode range")
_OPPOSITES = {"long": "short", "los": "nlos", "capacity": "coverage"}
_MARKS = _words("id ids idx index no number code flag score rating")
_LETTER_BAND = re.compile(r"(?i)(?<![a-z])([a-z]|k[au])[\W_]*band|(?<=band)[\W_]+([a-z]|k[au])(?![a-z])")
_BLOCK = re.compile(r"(?<![a-z])(p?rbg?|block|subband|sb)[\W_]*(\d+)", re.IGNORECASE)


def is_other_measure(name: str) -> bool:
    """A position, a distance, a standard deviation: a measurement, but not of the channel's quality."""
    words = set(words_in(name))
    if quantities_in(name):
        return bool(words & _QUALIFIERS)
    has_other_unit = re.search(r"[(\[](k?m|[mu]?s|deg|m/s|%)[)\]]", name) is not None
    return has_other_unit or bool(words & (_OTHER_MEASURES | _QUALIFIERS) - {"samples"})


def is_other_topic(sheet: str) -> bool:
    """A sheet called "distances" is about those. One called "Speed test 2" may hold anything."""
    return is_other_measure(sheet) and len(words_in(sheet)) == 1


def is_unrelated(name: str) -> bool:
    """Other measures, widths and bookkeeping."""
    if quantities_in(name) or is_other_measure(name):
        return is_other_measure(name)
    words = {*_words_beside_band(name), plain(name)}
    is_position = bool(words & {"x", "y", "z"}) and not re.search(r"\d", name) and len(plain(name)) > 1
    return is_position or bool(words & (_BOOKKEEPING | _WIDTHS)) or name in ("#", "...1")


def is_plain_value(name: str) -> bool:
    return bool(set(words_in(name)) & (RATES | LEVELS | {"value", "values", "val"})) and not is_unrelated(name)


def is_aside(name: str) -> bool:
    """Beside columns that are plainly carriers, this one is not: a summary, a rate, a frequency or the unrelated."""
    words = _words_beside_band(name)
    if is_unrelated(name) or words & (_SUMMARIES | _EXTREMES) or plain(name) in ("x", "y", "z"):
        return True
    if "n" in words and not re.search(r"\d", name):  # a count, whereas n78 is a band
        return True
    return not quantities_in(name) and bool(words & (RATES | LEVELS | _FREQUENCIES))


def _words_beside_band(name: str) -> set[str]:
    """The X of "X-band" is no position."""
    return set(words_in(_LETTER_BAND.sub(" band ", name)))


def are_grades(names: list[str]) -> bool:
    """As in best, middle and worst. One column has no extremes, so these are no summaries of the one between them."""
    grades = [plain(name) for name in names]
    return len(names) > 1 and sum(grade in ("best", "worst") for grade in grades) == len(names) - 1


def could_all_be_carriers(names: list[str]) -> bool:
    """Whether none is known as something else, when they are read together: "long" beside "short" is no longitude."""
    words = [_words_beside_band(name) for name in names]
    every = set().union(*words)
    excused = {word for word, opposite in _OPPOSITES.items() if opposite in every}
    if len(names) > 1 and not (every & _WIDTHS and every & _CARRIER_WORDS):  # bw_cc1 is the width of cc1
        excused |= _KINDS.intersection(*words)
    if "X" in names and "y" not in every and all(len(plain(name)) <= 2 for name in names):  # the bands S, C, X and Ku
        excused.add("x")
    return not every & _MARKS and not any(
        is_aside(" ".join(own - excused) if own & excused else name) or is_other_measure(name)
        for name, own in zip(names, words, strict=True)
    )


def is_frequency(name: str) -> bool:
    return bool(set(words_in(name)) & _FREQUENCIES) and not quantities_in(name)


def is_width(name: str) -> bool:
    return bool(set(words_in(name)) & _WIDTHS) or bool(re.fullmatch(r"(n|num|nof)p?rbs?", plain(name)))


def is_carrier_name(name: str) -> bool:
    """Such as cc1, n78, 2600 MHz, "low band" or "Band 3 SINR (dB)"."""
    words = _words_beside_band(name) - _QUANTITY_WORDS
    if re.search(r"\d", name):
        return words <= _CARRIER_WORDS | {"b", "n", "f", "g", "mhz", "ghz"}
    words -= set(name[-1:].lower()) & set("abcdefgh")  # as in "Band A"
    return bool(words) and words <= _CARRIER_WORDS


def is_other_axis(name: str) -> bool:
    """Such as t0, snr_ant2 or snr_p95: one of a series, but not of carriers."""
    words = set(words_in(name))
    others = {"t", "time", "slot", "tti", "ant", "antenna", "layer", "beam", "run", "seed", "trial", "sample"}
    return not words & _CARRIER_WORDS and bool(words & (others | ({"p", "q"} if quantities_in(name) else set())))


def block_number(name: str) -> str | None:
    """The 7 of "rb7" or "sinr_prb_7"."""
    match = _BLOCK.search(name)
    return match[2] if match and not is_unrelated(name) else None


def is_unit(cell: str) -> bool:
    return not re.search(r"\d", cell) and set(words_in(cell)) <= UNITS | {"in", "per", "unit", "units"}


def is_summary_label(label: str) -> bool:
    """A row such as "Total", "Mean (dB)" or "Bandwidth" is not a user's or a carrier's. Max may be."""
    words = set(words_in(label)) - _QUANTITY_WORDS - UNITS
    if plain(label) in ("hz", "khz", "mhz", "ghz", "prb", "blocks", "carrier", "band"):
        return True
    marks = _SUMMARIES | _WIDTHS | _FREQUENCIES | {"weight", "count", "noise", "minimum", "maximum", "unit", "units"}
    return label in ("min", "max") or (bool(words) and words <= marks and not re.search(r"\d", label))
