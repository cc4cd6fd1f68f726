"""Prunes the project's own folders: the record, forecasts/, and what killed commands left.

A forecast is old only by both clocks: it was written long ago, and it is of a day long before the latest forecast. So a
replay of past years keeps its results for as long as any others, and a project that has rested keeps its last weeks.
"""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, date, datetime, time
from pathlib import Path

from swarmcast.clock import DAY
from swarmcast_pipelines.operations.monitoring.health import Health
from swarmcast_pipelines.operations.pruning.sweep import Sweep, written_at
from swarmcast_pipelines.project import Project
from swarmcast_pipelines.settings.retention import days_before
from swarmcast_serving.issued import record_files
from swarmcast_serving.issued_index import INDEX_FOLDER, blocks_of, index_file

SCRATCH_DAYS = 7
UNSCORED_DAYS = 16
"""So many of the record's last days may have no readings yet, and so come on top of the monitored ones."""


def prune_record(sweep: Sweep) -> None:
    """Whole files only, since a service may be adding to a file and a reader may be halfway through it."""
    project, days = sweep.project, sweep.project.settings.retention.record_days
    if not sweep.is_direct(project.issued):
        return
    ends = {path: _forecast_ends(path, save=not sweep.dry_run) for path in record_files(project.issued)}
    if every_end := [end for of_file in ends.values() for end in of_file]:
        needed_from = min(days_before(min(sweep.now, max(every_end)), days), _monitored_from(project, every_end))
        for path, of_file in ends.items():
            recorded = _day_in_name(path)
            if of_file and max(of_file) < needed_from and recorded and recorded + DAY <= days_before(sweep.now, days):
                sweep.delete_path("record", path)
    in_use = {index_file(path) for path in record_files(project.issued)}
    for path in set((project.issued / INDEX_FOLDER).glob("*.json*")) - in_use:
        # Another name is that of an index which is being written, or whose writer was killed.
        with suppress(FileNotFoundError):
            is_left = path.suffix == ".json" or written_at(path) < days_before(datetime.now(UTC), SCRATCH_DAYS)
            if is_left and not sweep.dry_run and sweep.is_direct(path):
                path.unlink()


def prune_forecasts(sweep: Sweep) -> None:
    """DAY.csv stays for good, and so does any file with another name than `daily` gives."""
    folder, days = sweep.project.forecasts, sweep.project.settings.retention.reports_days
    if not sweep.is_direct(folder):
        return
    dated = {path: day for path in sorted(folder.glob("*")) if path.is_file() and (day := _day_in_name(path))}
    latest = min(sweep.now, max(dated.values(), default=sweep.now))
    for path, day in dated.items():
        is_old = day < days_before(latest, days) and written_at(path) < days_before(sweep.now, days)
        if is_old and path.suffix in (".xlsx", ".html"):
            sweep.delete_path("forecasts", path)


def prune_scratch(sweep: Sweep) -> None:
    """By the real clock too, because a recent folder may be in use."""
    old = days_before(min(sweep.now, datetime.now(UTC)), SCRATCH_DAYS)
    for path in sorted(sweep.project.root.glob(".swarmcast/scratch/*")):
        with suppress(FileNotFoundError):
            if written_at(path) < old:
                sweep.delete_path("scratch", path)


def _forecast_ends(path: Path, *, save: bool) -> list[datetime]:
    with path.open("rb") as file:
        return [block.last_time for block in blocks_of(path, file, save=save)]


def _monitored_from(project: Project, ends: Iterable[datetime]) -> datetime:
    """The monitor scores the last days that have readings, and those may have stopped long ago."""
    first = sorted({end.date() for end in ends})[-project.settings.monitoring.days - UNSCORED_DAYS :][0]
    with suppress(OSError, ValueError):
        first = min([first, *(each.first_day for each in Health.read_json(project.monitoring).issued)])
    # A local day may begin on the day before in UTC.
    return _midnight(first) - DAY


def _day_in_name(path: Path) -> datetime | None:
    with suppress(ValueError):
        if re.fullmatch(r"\d{4}-\d\d-\d\d", path.stem):
            return _midnight(date.fromisoformat(path.stem))
    return None


def _midnight(day: date) -> datetime:
    return datetime.combine(day, time(), UTC)
