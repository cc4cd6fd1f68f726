"""Zones as files name them: by abbreviation, by offset or in full."""

import re
import zoneinfo
from datetime import UTC, datetime, timedelta, timezone
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from swarmcast.zones import to_wall

_ZONES = {
    # The zone, the hours by which its standard time is ahead of UTC, and its names: standard, summer, either.
    "America/New_York": (-5, "EST", "EDT", "EPT ET Eastern"),
    "America/Chicago": (-6, "CST", "CDT", "CPT CT"),
    "America/Denver": (-7, "MST", "MDT", "MPT MT Mountain"),
    "America/Los_Angeles": (-8, "PST", "PDT", "PPT PT Pacific"),
    "America/Anchorage": (-9, "AKST", "AKDT", ""),
    "America/Halifax": (-4, "AST", "ADT", ""),
    "America/St_Johns": (-3.5, "NST", "NDT", ""),
    "America/Sao_Paulo": (-3, "BRT", "BRST", ""),
    "Pacific/Honolulu": (-10, "HST", "", ""),
    "Europe/London": (0, "GMT", "BST", ""),
    "Europe/Lisbon": (0, "WET", "WEST", ""),
    "Europe/Berlin": (1, "CET MEZ", "CEST MESZ", ""),
    "Europe/Helsinki": (2, "EET", "EEST", ""),
    "Europe/Moscow": (3, "MSK", "", ""),
    "Africa/Johannesburg": (2, "SAST", "", ""),
    "Asia/Kolkata": (5.5, "IST", "", ""),
    "Asia/Singapore": (8, "SGT", "", ""),
    "Asia/Hong_Kong": (8, "HKT", "", ""),
    "Asia/Tokyo": (9, "JST", "", ""),
    "Asia/Seoul": (9, "KST", "", ""),
    "Australia/Perth": (8, "AWST", "", ""),
    "Australia/Adelaide": (9.5, "ACST", "ACDT", ""),
    "Australia/Sydney": (10, "AEST", "AEDT", "AET"),
    "Pacific/Auckland": (12, "NZST", "NZDT", "NZT"),
    "UTC": (0, "UTC Z", "", ""),
}
ABBREVIATIONS = {
    name: (zone, round(60 * (hours + ahead)))
    for zone, (hours, *names, _) in _ZONES.items()
    for ahead in (0, 1)
    for name in names[ahead].split()
}
"""Each with its usual zone, and its minutes ahead of UTC."""
_PREVAILING = {name.upper(): zone for zone, (*_, names) in _ZONES.items() for name in names.split()}
_ALSO_USED_IN_SUMMER = ("CET", "MEZ", "EET", "WET")
_OFFSET = re.compile(r"(?:UTC|GMT) ?([+\u2212-]) ?(\d\d?)(?::?(\d\d))?(?!\d)", re.IGNORECASE)
_NAMES_A_CHANGING_ZONE = re.compile(r"\) ?[A-Z][a-z]+(?:,| Time)|\)? ?/ ?(?:UTC|GMT|[+-]\d)")
"""After an offset, as in "(UTC+01:00) Amsterdam, Berlin" and "UTC+1/+2"."""
_IN_WORDS = re.compile(r"(?i)\b(eastern|central|mountain|pacific) (standard|daylight|prevailing|(?=time))")


class StatedZone(NamedTuple):
    """A zone that a file names."""

    zone: str
    alternative: str | None = None
    """The zone to use instead if the data fits it better: "CET" may mean a fixed clock, and "EST" a changing one."""


def zone_named_in(text: str, local: str | None) -> StatedZone | None:
    """The zone that a text names. `local` settles abbreviations that several zones share, such as CST."""
    for name in re.findall(r"[A-Z][A-Za-z]+/[A-Za-z_/-]+", text):
        if name in _all_zones():
            return StatedZone(name)
    if (offset := _OFFSET.search(text)) and int(offset[2]) <= 14 and int(offset[3] or 0) < 60:
        return _zone_by_offset(offset, local)
    names = _abbreviations_in(_IN_WORDS.sub(lambda words: f"{words[1][0]}{(words[2] or 'P')[0]}T".upper() + " ", text))
    if prevailing := next((name for name in names if name in _PREVAILING), None):
        return StatedZone(_PREVAILING[prevailing])
    if not names:
        return None
    zone, minutes = zone_of_abbreviation(names[0], local)
    if len({zone_of_abbreviation(name, local) for name in names} & {(zone, minutes + 60), (zone, minutes - 60)}):
        return StatedZone(zone)
    if names[0] in _ALSO_USED_IN_SUMMER:
        return StatedZone(zone, fixed_zone(minutes))
    return StatedZone(fixed_zone(minutes), zone)


def _zone_by_offset(offset: re.Match[str], local: str | None) -> StatedZone:
    minutes = (60 * int(offset[2]) + int(offset[3] or 0)) * (1 if offset[1] == "+" else -1)
    own = local if minutes in _offsets_of(local).values() else None
    if not _NAMES_A_CHANGING_ZONE.match(offset.string, offset.end()):
        return StatedZone(fixed_zone(minutes), own)
    usual = next((zone for zone, (hours, *_) in _ZONES.items() if 60 * hours == minutes), fixed_zone(minutes))
    return StatedZone(own or usual, fixed_zone(minutes))


def zone_of_abbreviation(abbreviation: str, local: str | None) -> tuple[str, int]:
    """An abbreviation's zone and its minutes ahead of UTC. Australians also write EST for AEST."""
    own = _offsets_of(local)
    for name in (abbreviation, f"A{abbreviation}"):
        if local and name in own and (name == abbreviation or local.startswith("Australia")):
            return local, own[name]
    return ABBREVIATIONS[abbreviation]


def fixed_zone(minutes: int) -> str:
    return str(timezone(timedelta(minutes=minutes)))


def zone_with_offsets(moments: pd.DatetimeIndex, offsets: pd.TimedeltaIndex) -> str | None:
    """A zone that has these UTC offsets at these moments. Any other such zone would give the same calendar."""
    if offsets.min() == offsets.max():
        return fixed_zone(offsets[0] // pd.Timedelta(minutes=1)) if abs(offsets[0]) <= timedelta(hours=14) else None
    rows = np.linspace(0, len(moments) - 1, min(len(moments), 5000)).astype(int)
    wall = moments[rows].tz_convert(None) + offsets[rows]
    # An hour that ends as the clocks change may carry the old offset.
    return next((zone for zone in _ZONES if np.mean(to_wall(moments[rows], zone) != wall) < 0.002), None)


def _abbreviations_in(text: str) -> list[str]:
    """The zone abbreviations in a text. Words such as "et" and "est" count only in capitals or after "_"."""
    names = []
    for word in re.finditer(r"[A-Z]{2,}(?![a-z])|[A-Z]?[a-z]+", text):
        name, before, after = word[0].upper(), text[: word.start()], text[word.end() :]
        stands_out = word[0].isupper() or before.endswith(("_", "(", "[", "/")) or name in ("UTC", "GMT", "CET")
        ends_phrase = len(name) > 2 or not re.match(r"\W*(?!TIME)\w", after.upper())
        if len(name) > 1 and (name in ABBREVIATIONS or name in _PREVAILING) and stands_out and ends_phrase:
            names.append(name)
    return names


@cache
def _all_zones() -> frozenset[str]:
    return frozenset(zoneinfo.available_timezones())


@cache
def _offsets_of(zone: str | None) -> dict[str, int]:
    if zone is None or zone.startswith("UTC"):
        return {}
    seasons = (datetime(2024, month, 15, tzinfo=UTC).astimezone(zoneinfo.ZoneInfo(zone)) for month in (1, 7))
    return {str(time.tzname()): (time.utcoffset() or timedelta()) // timedelta(minutes=1) for time in seasons}
