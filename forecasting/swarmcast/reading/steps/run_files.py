"""Tells whether files of weather that have no column of issue times are each a run, and when each was issued."""

import re
from collections.abc import Sequence
from pathlib import PurePath

import numpy as np
import pandas as pd

from swarmcast.arrays import Integers
from swarmcast.errors import DataError
from swarmcast.reading.columns.names import plain_words
from swarmcast.reading.options import ReadingOptions
from swarmcast.reading.runs import ISSUED
from swarmcast.reading.sheets import Part
from swarmcast.reading.stamps import as_moments
from swarmcast.reading.steps.rows import PART, series_numbers, value_columns
from swarmcast.reading.time_formats.fields import DAY
from swarmcast.reading.times.issue_times import IssueStamps, issue_stamps_in_names
from swarmcast.zones import microseconds, to_wall

BY_FILE = "file"
"""The value of `run_time` that says that each file is a run."""
LONGEST_RUN = 17 * DAY
LEAST_OVERLAP = 0.1
"""Runs disagree on more of their times than this. Below it, files of observations revise each other's ends."""
HOW_TO_NAME = "To use each from the moment it was out, name the files like run_2024-01-31T06-00.csv."


def as_runs(
    frame: pd.DataFrame, parts: Sequence[Part], options: ReadingOptions, zone: str | None
) -> tuple[pd.DataFrame, list[str]] | None:
    """The rows with ISSUED, and notes. None if the files are not runs. `zone` is that of the times in their names."""
    named, spans = issue_stamps_in_names([part.file for part in parts]), _spans(frame, len(parts))
    looks_ahead = named is not None and bool(np.mean(named.in_utc(zone) < spans[1]) > 0.5)
    if options.run_time == BY_FILE:
        if named is None:
            _refuse_if_some_are_dated(parts)
            return None
    elif not (looks_ahead and all(map(_is_called_a_run, parts))):
        if options.repeats or len(parts) < 2 or disagreement(frame) < LEAST_OVERLAP:
            return None
        # Files that start together are stations.
        is_staggered = len(np.unique(spans[0])) > len(parts) / 2 and np.median(spans[1] - spans[0]) <= LONGEST_RUN
        if not (looks_ahead and _are_distinct(named) if named else is_staggered):
            return None

    if named is None:
        days = microseconds(to_wall(as_moments(spans[0]), options.timezone).normalize())
        named = IssueStamps(days, np.full(len(days), np.nan), np.ones(len(days), dtype=bool), options.timezone)
        note = (
            "The files overlap and state no issue time. Each is taken for a run that was out by the end of its first "
            f"day, which is too early if it starts with past days. {HOW_TO_NAME}"
        )
    elif named.is_date.any():
        note = f"Each file is a run, which counts from the end of the day in its name. {HOW_TO_NAME}"
    else:
        in_zone = "UTC" if np.isfinite(named.offsets).all() else zone
        note = f"Each file is a run, issued at the time in its name{f', in {in_zone}' if in_zone else ''}."
    return frame.assign(**{ISSUED: as_moments(named.in_utc(zone)[frame[PART]])}), [note]


def _refuse_if_some_are_dated(parts: Sequence[Part]) -> None:
    """A folder may hold a file of observations beside the runs, but runs of one kind must all have a time."""
    undated = [part for part in parts if issue_stamps_in_names([part.file]) is None]
    if len(undated) < len(parts):
        raise DataError(f"{undated[0]}: its name has no issue time. Name it like run_2024-01-31T06-00.csv.")


def revise_each_other(frame: pd.DataFrame, parts: Sequence[Part]) -> bool:
    """Whether files that are no runs differ only as later downloads of observations do."""
    if len(parts) < 2 or frame.duplicated([PART, "time", *frame.filter(["series"])]).any():
        return False
    return disagreement(frame) < LEAST_OVERLAP or _are_distinct(issue_stamps_in_names([part.file for part in parts]))


def disagreement(frame: pd.DataFrame) -> float:
    """The share of the times for which several files give different values."""
    groups = frame.groupby([series_numbers(frame), microseconds(frame["time"])])
    columns = [PART, *value_columns(frame)]
    differs = groups[columns].max() > groups[columns].min()
    return float((differs[PART] & differs[columns[1:]].any(axis=1)).mean())


def _are_distinct(named: IssueStamps | None) -> bool:
    return named is not None and len(np.unique(named.wall)) > len(named.wall) / 2


def _is_called_a_run(part: Part) -> bool:
    return bool(re.search(r"\b(?:run|issued?|init)(?![a-z])", plain_words(PurePath(part.file).name)))


def _spans(frame: pd.DataFrame, count: int) -> tuple[Integers, Integers]:
    """Each file's first and last time."""
    times = pd.Series(microseconds(frame["time"])).groupby(frame[PART].to_numpy())
    first, last = (ends.reindex(range(count), fill_value=0).to_numpy() for ends in (times.min(), times.max()))
    return first, last
