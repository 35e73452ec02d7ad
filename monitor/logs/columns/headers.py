"""What a column's header says it holds."""

import re
import unicodedata
from functools import lru_cache

from monitor.accounting.fields import FIELDS, LOG_FIELDS, SECOND_COUNTS
from monitor.values import UNLOCKED_WORDS

_LONGEST_HEADER = 300
_UNIT = re.compile(r"[(\[]([^)\]]*)[)\]]|[ _/,](dbm|dbw|dbuv|dbhz|db|pw0|%|percent|pct)$")
_DATE = r"[0-9]{1,4}[-/.] ?([0-9]{1,2}|[A-Za-z]{3})[-/.] ?[0-9]{1,4}"
_CLOCK = r"[0-9]{1,2}:[0-9]{2}"
_TIME_LIKE = re.compile(
    rf"{_DATE}|{_CLOCK}|^[0-9]{{9,19}}([.,][0-9]*)?$|^[0-9]{{8}}[T_ ][0-9]{{6}}"
)
_UTC_OFFSET = r"(?<![a-z])(?:utc|gmt) ?[-+\N{MINUS SIGN}] ?[0-9:]{1,5}"
# An offset from UTC or an IP address, which headers hold too.
_NO_TIME = re.compile(rf"(?i){_UTC_OFFSET}|(?<![0-9.])([0-9]{{1,3}}\.){{3}}[0-9]{{1,3}}(?![0-9.:])")
_ZONE_OF = {"CEST": "CET", "MEZ": "CET", "MESZ": "CET", "EEST": "EET", "WEST": "WET", "UT": "UTC"}
_NO_ZONES = ("HOST", "TEXT", "TXT", "TEST", "LAST", "INT", "EXT", "SET", "OUT", "SENT", "UNIT")

# Headers in lower case, without units, spaces or punctuation.
_SYNONYMS = {
    "time": "timestamp datetime datetimestamp dateandtime ts t epoch unixtime unixtimestamp unix "
    "utc sampletime logtime recordedat timeofday localtime timelocal timestamplocal epochtime "
    "zeit zeitstempel uhrzeit heure horodatage hora tid tijd starttime timestart "
    "intervalstart periodstart binstart begintime endtime timeend intervalend periodend binend "
    "collectiontime eventtime",
    "date": "datum fecha dato day",
    "link": "linkname linkid device devicename deviceid modem modemname modemid terminal "
    "terminalid remote circuit",
    "direction": "dir",
    "lock": "locked lockstatus lockstate carrierlock demodlock rxlock rxlocked signallock sync syncstatus deframer",
    "ber": "biterrorrate biterrorratio rxber postber",
    "ses": "severelyerroredsecond",
    "errored_blocks": "eb blockerrors erroredframes frameerrors bad badblocks badframes badpackets "
    "framesbad packetsbad",
    "blocks": "frames",
    "errored_bits": "biterrors",
    "attenuation_db": "attenuation atten att fade fadedepth rainfade rainattenuation",
    "level_dbm": "level rsl rxlevel rssi rxpower signallevel receivelevel receivedlevel "
    "carrierlevel inputlevel receivedsignallevel receivesignallevel rxsignallevel",
    "esn0_db": "esn0 esno ebn0 ebno snr cn cnr sn mer sinr osnr cinr snir",
    "noise_pw0": "noise",
    "i_over_n_db": "iovern inr",
    "fault": "equipmentfault equipmentalarm unitfault",
    "good_blocks": "good goodframes goodpackets framesok packetsok okframes okpackets",
    "loss_ratio": "lossrate packetloss packetlossrate packetlossratio pingloss droprate per fer bler",
    "severely_errored_seconds": "severelyerroredsecs",
    "errored_seconds": "erroredsecs",
    "background_block_errors": "backgroundblockerror",
}
_ROLE_OF = {synonym: role for role, text in _SYNONYMS.items() for synonym in text.split()}
_EXACT = {
    name.replace("_", ""): name for name in (*LOG_FIELDS, "time", "date", "link", "direction")
}
# A longer header with one of these words may be that field: "Demod 2 Lock", "Post-FEC BER".
_KEYWORDS = {
    "lock": r"lock(ed)?|(demod|frame|carrier|rx) sync|carrier detect",
    "ber": r"ber",
    "esn0_db": r"e[sb] ?n[0o]|o?snr|[sc]inr|c n|cnr|mer",
    "attenuation_db": r"(beacon|rain|path) atten\w*",
    "level_dbm": r"rsl|rssi|(rx|carrier|signal|input) (level|power)|level dbm",
    "loss_ratio": r"(loss|drop) ?(rate|ratio)|(packet|ping) ?loss",
}
OTHER_EQUIPMENT = re.compile(
    r"\b(pll|lo|buc|lnb|gps|gnss|ref|reference|synth\w*|(5|10|100) ?mhz|ocxo|oscillator|"
    r"modulator|upconverter|downconverter|hpa|acu|key\w*|panel|door)\b"
)
_MAYBE_OTHER_EQUIPMENT = re.compile(r"\b(clock|mod|track\w*|antenna)\b")
_OF_THE_RECEIVER = re.compile(r"\b(demod\w*|carrier|rx|receive\w*|signal|symbol)\b")
_SOMETHING_ELSE = re.compile(
    r"\b(thres\w*|peak|prev\w*|old|limit|alarm|margin|target|required|min|max|tx|pre|raw|uncoded|no|not|"
    r"loss(?! ?rat)(?<!packet loss)(?<!ping loss)|lost|count|counter|time|timeout|duration|valid|validity|offset|"
    r"un|out|fail|failure|failed|errors?|fault|pll|lo|buc|lnb|gps|ref)\b"
)
# Before the decoder, of the transmitter, or on another scale.
_NOT_THE_FIELD = re.compile(
    r"\b(pre|pre ?fec|before|raw|uncoded|tx|ppm|beacon lock)\b|(uncorrected|channel) ber|%|1e-?[0-9]|10\^"
)
_PERCENT = re.compile(r"(?i)[(\[]? ?(%|(?<![a-z])(percent|pct)(?![a-z])) ?[)\]]?")
_PREFIXABLE = sorted((name for name in LOG_FIELDS if "_" in name), key=len, reverse=True)
_LAST_RESORT = re.compile(
    r"[sc]inr|osnr|snir|deframer|.[ _.](mer|cnr)\b|.\(c/n\)|start|begin|end(?![a-z])|^end|collection|event"
)
_LOST_LOCK = re.compile(rf"\b({'|'.join(sorted(UNLOCKED_WORDS - {'syncing', 'unlock'}))})\b")
_COUNT_OF_SECONDS = re.compile(
    r"(?:(?:g ?82[0-9]|ne|near end|rx|radio|link|path|line|rs|ms|hp|lp|dsx[13] ?interval) ?)*"
    r"(es|ses|bbe|ua[st]|unavail\w*)s?(?: (?:count|cnt|sec\w*|time|[slp]|15 ?m(?:in)?|24 ?h))*( total)?"
)
_COUNTED = {
    "es": "errored_seconds",
    "ses": "severely_errored_seconds",
    "bbe": "background_block_errors",
}
_RUNNING = re.compile(r"[(\[]?\b(cumulative|accumulated|running)\b[)\]]?")
_OTHER_THAN_SECONDS = re.compile(r"min(ute)?s?|h|hrs?|hours?|ms")
_UNITS_OF = {"level_dbm": ("dbm", "db"), "noise_pw0": ("pw0", "pw")}
_FOREIGN_UNITS = ("dbm", "dbw", "dbuv", "dbμv", "dbhz", "db", "%", "percent", "pct", "v", "mw")


def looks_like_time(cell: str) -> bool:
    return _TIME_LIKE.search(_NO_TIME.sub("", cell[:_LONGEST_HEADER]).strip()) is not None


def is_date_alone(cell: str) -> bool:
    return re.fullmatch(rf"{_DATE}\.?", cell.strip()) is not None


def starts_with_clock(cell: str) -> bool:
    return (
        re.match(r"[0-9]{1,2}([:.])[0-9]{2}(\1[0-9]{2})?([.,][0-9]+)?([^-/.0-9]|$)", cell.strip())
        is not None
    )


def plain(header: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", header[:_LONGEST_HEADER]).casefold().split())


def _parts(header: str) -> tuple[str, str]:
    """A header's words and its unit."""
    text = plain(re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z]|BER|SNR)", " ", header))
    text = re.sub(_UTC_OFFSET, "utc", text)
    unit = _UNIT.search(text)
    words = " ".join(re.findall(r"[^\W_]+", _UNIT.sub(" ", text)))
    return words, re.sub(r"[- ]", "", unit[1] or unit[2] or "") if unit else ""


def meaning(header: str) -> tuple[str, bool] | None:
    """The field or role that a header stands for, and whether it is that very name."""
    return _meaning(header) if len(header) <= _LONGEST_HEADER else None


def role_of(header: str) -> str | None:
    return found[0] if (found := meaning(header)) else None


@lru_cache(maxsize=2**14)
def _meaning(header: str) -> tuple[str, bool] | None:
    whole = re.sub(r"[\W_]", "", plain(header))
    words, unit = _parts(header)
    joined = words.replace(" ", "")
    if is_in_percent(header) and (found := meaning(_PERCENT.sub("", header))):
        return ("loss_ratio", False) if found[0] == "loss_ratio" else None
    if _NOT_THE_FIELD.search(plain(header).replace("_", " ")):
        return None
    if whole in _EXACT:
        return _EXACT[whole], True
    if _RUNNING.search(plain(header)) and (count := meaning(_RUNNING.sub("", plain(header)))):
        return (f"{count[0]}_total", False) if f"{count[0]}_total" in LOG_FIELDS else None
    timely = re.sub(r"(utc|gmt|ms|us|ns|s|iso)$", "", joined) or joined
    role = _EXACT.get(joined) or _ROLE_OF.get(joined)
    if role is None and (_EXACT.get(timely) or _ROLE_OF.get(timely)) in ("time", "date"):
        role = _EXACT.get(timely) or _ROLE_OF.get(timely)
    if role is None and (counted := _COUNT_OF_SECONDS.fullmatch(words)):
        role = _COUNTED.get(counted[1], "unavailable_seconds") + "_total" * bool(counted[2])
    if role is None and joined in ("utctime", "utctimestamp", "gmt"):
        role = "time"
    if role is None and not _SOMETHING_ELSE.search(re.sub(r"\be[sb] no\b", "", words)):
        role = next(
            (name for name, key in _KEYWORDS.items() if re.search(rf"\b({key})\b", words)), None
        )
        # As in "FWD (C/N)", and after an exporter's prefix, as in "modem_errored_blocks_total".
        bracketed = (meaning(each) for each in re.findall(r"[(\[]([^()\[\]]+)[)\]]", header))
        if role is None and (
            inner := next((e for e in bracketed if e and e[0] in _KEYWORDS), None)
        ):
            role, unit = inner[0], unit if unit in _FOREIGN_UNITS else ""
        ending = (
            name
            for name in _PREFIXABLE
            if f"_{plain(header)}".replace(".", "_").endswith(f"_{name}")
        )
        role = role or next(ending, None)
    if role is None or (
        role == "lock" and (OTHER_EQUIPMENT.search(words) or may_be_of_other_equipment(words))
    ):
        return None
    if role.removesuffix("_total") in SECOND_COUNTS and _OTHER_THAN_SECONDS.fullmatch(unit):
        return None
    own_units = _UNITS_OF.get(role, ("db",) if role.endswith("_db") else ())
    scaled = re.search(r"[0-9]", unit) and role in FIELDS and FIELDS[role].kind != "flag"
    if unit not in own_units and (unit in _FOREIGN_UNITS or scaled):
        return None
    return role, False


def is_in_percent(header: str) -> bool:
    return _PERCENT.search(header) is not None


def is_last_resort(header: str) -> bool:
    """Such a column serves only where no other can, as SINR beside Es/N0."""
    return _LAST_RESORT.search(plain(header)) is not None


def tells_of_lost_lock(text: str) -> bool:
    """In free text, such as "WARNING demodulator unlocked"."""
    words = plain(text).replace("_", " ")
    is_others = OTHER_EQUIPMENT.search(words) or may_be_of_other_equipment(words)
    return (
        bool(_LOST_LOCK.search(words))
        and not is_others
        and not re.search(r"\b(tx|beacon)\b", words)
    )


def may_be_of_other_equipment(words: str) -> bool:
    """As "antenna lock" may be, but not "antenna 1 rx lock"."""
    return bool(_MAYBE_OTHER_EQUIPMENT.search(words)) and not _OF_THE_RECEIVER.search(words)


def zone_in(header: str) -> str | None:
    """The zone that a time column names, such as "UTC", "UTC+2" or "EST"."""
    text = re.sub(r" ?\+ ?", "+", re.sub(r" ?[-\N{MINUS SIGN}] ?", "-", plain(header)))
    if found := re.search(r"(?<![a-z])(utc|gmt)(?![a-z])([-+][0-9:]{1,5}+(?! ?m?s))?", text):
        return f"UTC{found[2] or ''}"
    region = r"(?:Africa|America|Asia|Atlantic|Australia|Europe|Indian|Pacific)/[\w/]+"
    found = re.search(rf"[(\[]({region}|[A-Z]{{2,3}}T|[ECMPU]T|MES?Z|MSK)[)\]]", header)
    return _ZONE_OF.get(found[1], found[1]) if found and found[1] not in _NO_ZONES else None


def elapsed_unit_s(header: str) -> float:
    """Of a time column that counts from the start."""
    words = plain(header).replace("_", " ")
    units = {
        r"\bms\b|milli": 1e-3,
        r"\b(s|secs?|seconds)\b": 1,
        r"\bmin(ute)?s?\b": 60,
        r"\b(h|hrs?|hours?)\b": 3600,
    }
    return next((unit_s for name, unit_s in units.items() if re.search(name, words)), 1)
