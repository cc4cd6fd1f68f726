"""Which forecast is the latest. Only the record's folder tells it, so all workers agree, also after a restart."""

import logging
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

from swarmcast_serving.champion import Served
from swarmcast_serving.dashboard.briefing import BRIEFING, Briefing, BriefingError, read_briefing
from swarmcast_serving.dashboard.recorded import briefing_of
from swarmcast_serving.issued import IssuedForecast, last_issued, record_files

OUT_OF_ORDER = timedelta(seconds=10)
"""A line gets its time before it waits for the file, so it may follow one with a later time."""
LOOK_BACK = timedelta(days=2)
"""How long before a newer forecast a still newer one is looked for. A briefing may be a year old."""

log = logging.getLogger("bentoml.swarmcast")


class Found(NamedTuple):
    briefing: Briefing | None
    problem: str | None
    """Why the saved briefing, or the record, could not be used."""


class Latest:
    """It reads a file again only when that has changed. Only one thread may use it."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._saved = self._found = Found(None, None)
        self._briefing_stamp: object = None
        self._stamp: object = None
        self._newer: IssuedForecast | None = None
        self._read_until: datetime | None = None

    def find(self, served: Served) -> Found:
        briefing_stamp = _stamp(self._folder / BRIEFING)
        stamp = briefing_stamp, [_stamp(path) for path in record_files(self._folder)[-2:]], served.version
        if briefing_stamp != self._briefing_stamp:
            try:
                self._saved = Found(read_briefing(self._folder), None)
            except BriefingError as error:
                log.error("%s", error)
                self._saved = Found(None, str(error))
            self._briefing_stamp, self._newer, self._read_until = briefing_stamp, None, None
        if stamp != self._stamp:
            try:
                self._found, self._stamp = self._saved._replace(briefing=self._choose(served)), stamp
            except OSError as error:
                problem = f"The record cannot be read: {error.strerror}. Let the service's user read its folder."
                return self._saved._replace(problem=problem)
        return self._found

    def _choose(self, served: Served) -> Briefing | None:
        morning = self._saved.briefing
        for issued in last_issued(self._folder) if morning is None else self._newer_than(morning):
            # Another program may have written a line whose parts do not fit together.
            with suppress(ValueError, LookupError, TypeError):
                return briefing_of(issued, served, morning)
        return morning

    def _newer_than(self, morning: Briefing) -> Iterator[IssuedForecast]:
        """The newest that has overtaken it, if any has."""
        series, best, read_until = morning.series, self._newer, self._read_until or morning.made_at
        since = max(read_until - OUT_OF_ORDER, morning.made_at)
        for issued in last_issued(self._folder):
            if issued.recorded_at <= since or (best and issued.recorded_at < best.recorded_at - LOOK_BACK):
                break
            read_until = max(read_until, issued.recorded_at)
            if _is_newer(issued, morning) and series.issubset(issued.series):
                best = max(best or issued, issued, key=_rank)
        self._newer, self._read_until = best, read_until
        yield from filter(None, [best])


def _is_newer(issued: IssuedForecast, morning: Briefing) -> bool:
    """An issue time that was only assumed says nothing of how fresh a request's readings were."""
    if not issued.times:
        return False
    if issued.times[0] != morning.times[0]:
        return issued.times[0] > morning.times[0]
    return not issued.issue_time_assumed and issued.issue_time > morning.issue_time


def _rank(issued: IssuedForecast) -> tuple[datetime, bool, datetime, datetime]:
    return issued.times[0], not issued.issue_time_assumed, issued.issue_time, issued.recorded_at


def _stamp(path: Path) -> tuple[int, ...]:
    try:
        status = path.stat()
    except OSError:
        return ()
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
