"""Units of power and energy, however they are spelt."""

import re
import unicodedata
from typing import Literal, NamedTuple

from swarmcast.reading.options import Quantity
from swarmcast.units import LoadUnit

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


class Unit(NamedTuple):
    symbol: str
    """The same however it is spelt: kWh for "Kilowatt-Hours"."""
    quantity: PowerOrEnergy | None
    """None for kW/h, which is written for either."""


def unit_in(text: str) -> Unit | None:
    """The unit that the text names. If it names both energy and power, as in "kWh at 11 kW", that of energy."""
    parted = re.sub(
        r"(?<=[a-z]{2})(?=[KMG][Ww]|kW)|(?<=[Ww][Hh])(?=[A-Z][a-z])", " ", unicodedata.normalize("NFKC", text)
    )
    found = [match for match in _UNIT.finditer(parted) if not _PRICE_PER.search(parted[: match.start()])]
    match = max(found, key=lambda match: bool(match["hours"]), default=None)
    if match is None:
        return None
    spelt = (match["prefix"] or "").casefold()
    prefix = next((symbol for symbol, spellings in _PREFIXES.items() if spelt in spellings.split("|")), "")
    base = {"va": "VA", "var": "var"}.get(match["base"].casefold(), "W")
    if match["per_hour"]:
        return Unit(f"{prefix}{base}", "power" if match["hours"] else None)
    return Unit(f"{prefix}{base}h", "energy") if match["hours"] else Unit(f"{prefix}{base}", "power")


def quantity_by_unit(text: str) -> PowerOrEnergy | None:
    unit = unit_in(text)
    return unit.quantity if unit else None


def load_unit(symbol: str | None, quantity: Quantity | None) -> LoadUnit:
    """Whether it is energy is told by the symbol if that can, and else by how the files were read."""
    quantity = (quantity_by_unit(symbol) if symbol else None) or quantity
    return LoadUnit(symbol=symbol, is_energy=quantity in ("energy", "running-total"))
