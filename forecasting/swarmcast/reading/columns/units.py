"""Units of power and energy, however they are spelt."""

import re
import unicodedata
from typing import Literal, NamedTuple

PowerOrEnergy = Literal["power", "energy"]
AMBIGUOUS_SYMBOLS = ("W", "VA", "var")
"""Symbols that also stand for West, Virginia and variable. Alone, they do not show that a unit is meant."""

_PREFIXES = {"k": "k|kilo|chilo|quilo|к", "M": "m|mega|м", "G": "g|giga|\u0433", "T": "t|tera"}
_HOURS = r"h(?:rs?|ours?|s)?|stunden?|heures?|horas?|or[ae]|uur|uren|tim(?:me|mar|er?)|ч"
_UNIT = re.compile(
    rf"(?<![^\W\d_])(?:(?P<prefix>{'|'.join(_PREFIXES.values())})(?:(?<=[^\W\d_]{{4}})[ -])?)?"
    r"(?P<base>watt?s?|vatios?|wmed|w|var|va|вт)"
    rf"(?P<hours>(?:{_HOURS})|[ _.·⋅*-](?:{_HOURS})(?![ _]?(?:\d|end|begin)))?(?![^\W\d_])"
    r"(?P<per_hour> ?/ ?h(?:r|our)?(?![a-z]))?",
    re.IGNORECASE,
)
_PRICE_PER = re.compile(r"(?:[$€£¢]|(?<![a-z])(?:p|c|ct|cents?|eur|usd|gbp|pence)) ?(?:/|per )\s*$", re.IGNORECASE)
_SCALED = re.compile(
    r"(?<![a-z])(?:thousands?|[mb]illions?|millionen|tausend|mio|mrd|tsd|mil|miles|milliers|log|ln|pct|percent|scaled"
    r"|normali[sz]ed|[x\u00d7*/] ?10+)(?![a-z])|[%万千百億亿천만]|тыс|млн",
    re.IGNORECASE,
)
_TIMES_TEN = re.compile(r"(?<!\d)(?:1[0,. ]*0|0+s?|0[.,]0*1|10\^?\d|1e\d)[ _(]*$", re.IGNORECASE)
_PER = re.compile(
    r"[ _)\]]*(?:/|(?:per|pro|par)(?![a-z]))(?![ _]*(?:hh|half|interval|step|(?:15|30) ?min))", re.IGNORECASE
)
_ABOUT_POWER = re.compile(r"power|leistung|puissance|potenc|unit|einheit", re.IGNORECASE)


class Unit(NamedTuple):
    symbol: str
    """The same however it is spelt: kWh for "Kilowatt-Hours"."""
    quantity: PowerOrEnergy | None
    """None for kW/h, which is written for either."""


def unit_in(text: str) -> Unit | None:
    """The unit that the text names. If it names both energy and power, as in "kWh at 11 kW", that of energy."""
    found = _mentions(text)
    return _unit_of(found[0]) if found else None


def certain_unit_in(text: str) -> Unit | None:
    """Only if the values can be labelled with it. "1000 kWh", "kWh/m2" and "PJM W" are not in kWh, nor in watts."""
    found = _mentions(text)
    if not found or len({_unit_of(each) for each in found if bool(each["hours"]) == bool(found[0]["hours"])}) > 1:
        return None
    match, unit = found[0], _unit_of(found[0])
    before, after = match.string[: match.start()], match.string[match.end() :]
    if _SCALED.search(match.string) or _TIMES_TEN.search(before) or _PER.match(after) or match[0].startswith("mW"):
        return None
    is_set_apart = before.strip()[-1:] in "([" and after.strip()[:1] in ")]"
    is_a_letter = match[0].casefold() in map(str.casefold, AMBIGUOUS_SYMBOLS)
    return None if is_a_letter and not (is_set_apart or _ABOUT_POWER.search(before)) else unit


def _mentions(text: str) -> list[re.Match[str]]:
    """Those of energy first."""
    parted = re.sub(
        r"(?<=[a-z]{2})(?=[KMG][Ww]|kW)|(?<=[Ww][Hh])(?=[A-Z][a-z])", " ", unicodedata.normalize("NFKC", text)
    )
    found = [match for match in _UNIT.finditer(parted) if not _PRICE_PER.search(parted[: match.start()])]
    return sorted(found, key=lambda match: not match["hours"])


def _unit_of(match: re.Match[str]) -> Unit:
    spelt = (match["prefix"] or "").casefold()
    prefix = next((symbol for symbol, spellings in _PREFIXES.items() if spelt in spellings.split("|")), "")
    base = {"va": "VA", "var": "var"}.get(match["base"].casefold(), "W")
    if match["per_hour"]:
        return Unit(f"{prefix}{base}", "power" if match["hours"] else None)
    return Unit(f"{prefix}{base}h", "energy") if match["hours"] else Unit(f"{prefix}{base}", "power")


def quantity_by_unit(text: str) -> PowerOrEnergy | None:
    unit = unit_in(text)
    return unit.quantity if unit else None
