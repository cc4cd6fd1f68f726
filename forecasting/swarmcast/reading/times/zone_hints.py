"""What a file says about its zone outside the time cells: in a column, in a header, or above the table."""

import re

import numpy as np
import pandas as pd

from swarmcast.arrays import Flags, Floats
from swarmcast.errors import DataError, listed
from swarmcast.reading.columns.cells import distinct
from swarmcast.reading.columns.names import DAYLIGHT_SAVING, ZONE
from swarmcast.reading.sheets import Sheet
from swarmcast.reading.time_formats.zone_names import ABBREVIATIONS, StatedZone, zone_named_in, zone_of_abbreviation
from swarmcast.reading.times.wall_clock import WallClock
from swarmcast.zones import to_utc

_ABOUT_THE_ZONE = re.compile(r"time ?_?zone|zeitzone|fuseau|(?:times?|stamps?|hours?) (?:are|is|in)\b", re.IGNORECASE)
_ABOUT_ENDS = re.compile(r"(?:hour|interval|period)[ -]end(?:ing)?\b(?!:? *\d)|end of (?:the |each )?(?:hour|interval)")
_OFFSET = re.compile(r"(?:UTC|GMT)? ?([+-]?)(\d\d?):?(\d\d)?")


def time_remarks(remarks: str) -> tuple[str, bool]:
    """The remark that names a zone, if there is one, and whether the remarks say that times are interval ends."""
    about = [line[cue.start() :] for line in remarks.splitlines() if (cue := _ABOUT_THE_ZONE.search(line))]
    zoned = next((line for line in about if zone_named_in(line, None)), "")
    return zoned, bool(_ABOUT_ENDS.search(remarks.casefold()))


def zone_column(sheet: Sheet) -> str | None:
    """A column such as "Time Zone". The name must say so, since WEST and CT are also names of load zones."""
    for name in sheet.names:
        texts = {text for text in sheet.columns[name][:50].to_pylist() if text}
        if (
            texts
            and ZONE.found_in(name)
            and all(_offset_minutes(text, None) is not None or _is_zone_name(text) for text in texts)
        ):
            return name
        if texts and all(re.fullmatch("[ECMP][SD]T|CES?T|MES?Z|UTC", text) for text in texts):
            return name
    return None


def stated_zone(sheet: Sheet, time: tuple[str, ...], local: str | None) -> StatedZone | None:
    if carried := next(filter(None, map(sheet.schema.zones.get, time)), None):
        return StatedZone(carried)
    for title in map(sheet.title, time):
        if named := zone_named_in(title, local):
            return named
    if column := zone_column(sheet):
        texts = [text for text in distinct(sheet.columns[column])[1].to_pylist() if _is_zone_name(text)]
        if len(texts) > 1:
            raise DataError(
                f"{sheet.name}: {column!r} names several zones ({listed(texts)}), but all series share one calendar. "
                f"Pass --keep '{column}={texts[0]}'."
            )
        if texts:
            return zone_named_in(texts[0], local)
    remarked = zone_named_in(time_remarks(sheet.remarks)[0], local)
    is_local = any("local" in name.casefold() for name in time)
    return None if is_local and remarked and remarked.zone == "UTC" else remarked


def offsets_in_column(sheet: Sheet, local: str | None) -> Floats | None:
    """Minutes ahead of UTC for each row, NaN where the zone column gives none."""
    if (column := zone_column(sheet)) is None:
        return None
    rows, texts = distinct(sheet.columns[column])
    return np.array([_offset_minutes(text, local) for text in texts.to_pylist()], dtype=float)[rows]


def repeated_hour_in_column(sheet: Sheet, written: WallClock) -> Flags:
    """Flags the repeated autumn hour from a column such as "DSTFlag".

    Some files flag summer time and some the repeated hour. Either way, the later row's flag differs from that of its
    day's first row.
    """
    name = next(filter(DAYLIGHT_SAVING.found_in, sheet.names), None)
    if name is None or len(sheet.columns[name].unique()) != 2:
        return written.is_repeated_hour
    rows = pd.DataFrame({"day": written.days, "clock": written.clock, "flag": distinct(sheet.columns[name])[0]})
    first = rows.sort_values("clock").groupby("day")["flag"].transform("first").sort_index()
    has_both = rows.groupby(["day", "clock"])["flag"].transform("nunique") == 2
    return written.is_repeated_hour | (has_both & (rows["flag"] != first)).to_numpy(dtype=bool)


def zone_that_fits(stated: StatedZone, wall: pd.DatetimeIndex) -> str:
    """Chooses between a zone with daylight saving and a fixed clock, by whether there are days of 23 and 25 hours."""
    is_fixed = stated.zone.startswith("UTC")
    changing = stated.alternative if is_fixed else stated.zone
    if stated.alternative is None or changing is None or changing.startswith("UTC"):
        return stated.zone
    counts = wall.normalize().value_counts()
    days = pd.DatetimeIndex(counts.index)
    hours = (
        (to_utc(days + pd.Timedelta(days=1), changing) - to_utc(days, changing)) / pd.Timedelta(hours=1)
    ).to_numpy()
    rows = (24 * counts / counts.median()).to_numpy()
    follows, ignores = (np.isclose(rows, expected)[hours != 24].sum() for expected in (hours, 24))
    return stated.alternative if (follows > ignores if is_fixed else ignores > follows) else stated.zone


def _is_zone_name(text: str) -> bool:
    return _offset_minutes(text, None) is None and zone_named_in(text, None) is not None


def _offset_minutes(text: str, local: str | None) -> float | None:
    if text in ABBREVIATIONS:
        return zone_of_abbreviation(text, local)[1]
    if re.fullmatch(r"[+-]?(?:[1-9]\d{0,4}|0)(?:\.\d+)?", text):
        # Hours, minutes or seconds: no zone is between 15 and 30 of any of them away.
        number = float(text)
        return number * 60 if abs(number) <= 14 else number if abs(number) <= 14 * 60 else number / 60
    if offset := _OFFSET.fullmatch(text):
        return (60 * int(offset[2]) + int(offset[3] or 0)) * (-1 if offset[1] == "-" else 1)
    return None
