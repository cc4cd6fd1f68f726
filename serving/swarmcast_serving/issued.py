"""The record of issued forecasts: a folder with one JSON Lines file a day, to which lines are only ever added."""

import fcntl
import itertools
import os
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
import numpy.typing as npt
import pandas as pd
from pydantic import AwareDatetime, BaseModel, ValidationError

from swarmcast import Forecast
from swarmcast.data.panel import UNNAMED
from swarmcast_serving.folder import Version

ISSUED_VARIABLE = "SWARMCAST_ISSUED"
KEYS = ("version", "run_id", "recorded_at", "issue_time", "learnt_until", "start", "series", "time", "fallback")


class IssuedForecast(BaseModel):
    """One line of the record, for one request. Keys that a later release adds are ignored."""

    format_version: int = 1
    version: str
    run_id: str
    recorded_at: AwareDatetime
    issue_time: AwareDatetime
    learnt_until: AwareDatetime | None = None
    """How far the state that answered had learnt. Absent in the lines of the first release."""
    series: list[str]
    fallback: list[bool]
    """For each series."""
    times: list[AwareDatetime]
    values: dict[str, list[list[float]]]
    """`load` and each quantile, series by step."""
    total: dict[str, list[float]] = {}
    known: dict[str, list[list[float | None]]] = {}
    """The known covariates as they were sent."""
    warnings: list[str]


def record(folder: Path, version: Version, forecast: Forecast) -> None:
    """Safe from several processes at once, and after one of them was killed in the middle of a line."""
    now, times = datetime.now(UTC), forecast.times.to_numpy("datetime64[us]")
    fallen_back = {label.series or UNNAMED for label in forecast.fallback}
    line = IssuedForecast(
        version=version.version,
        run_id=version.run_id,
        recorded_at=now,
        issue_time=forecast.issue_time,
        learnt_until=forecast.learnt_until,
        series=list(forecast.series),
        fallback=[name in fallen_back for name in forecast.series],
        times=[time.replace(tzinfo=UTC) for time in times.tolist()],
        values={name: values.tolist() for name, values in forecast.values.items()},
        total={name: values.tolist() for name, values in (forecast.total_values or {}).items()},
        known={name: values.tolist() for name, values in forecast.known.items()},
        warnings=list(forecast.warnings),
    ).model_dump_json()
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / f"{now:%Y-%m-%d}.jsonl").open("a+b") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        size = file.seek(0, os.SEEK_END)
        ends_mid_line = size and os.pread(file.fileno(), 1, size - 1) != b"\n"
        file.write((b"\n" if ends_mid_line else b"") + line.encode() + b"\n")


def read_issued(folder: Path, *, since: datetime | None = None) -> pd.DataFrame:
    """A row for each series and step of each recorded forecast, oldest first.

    The columns are KEYS, `load`, the quantiles such as `q10`, and `known.NAME` for each known covariate as it was sent.
    Times are in UTC, as in readings. `series` is UNNAMED if there are no series. Incomplete lines are left out, and
    so are forecasts that end before `since`.
    """
    answers = (issued for path in sorted(folder.glob("*.jsonl")) for issued in _read_lines(path))
    lines = (_as_columns(issued) for issued in answers if since is None or issued.times[-1] >= since)
    # A table for each line would take minutes over a year's record. The columns change only with the champion.
    runs = (list(run) for _, run in itertools.groupby(lines, key=list))
    tables = [pd.DataFrame({name: np.concatenate([line[name] for line in run]) for name in run[0]}) for run in runs]
    table = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=[*KEYS, "load"])
    for name in ("recorded_at", "issue_time", "learnt_until", "start", "time"):
        table[name] = table[name].astype("datetime64[us]").dt.tz_localize("UTC")
    return table.astype({"version": "str", "run_id": "str", "series": "str", "fallback": "bool", "load": "float"})


def _read_lines(path: Path) -> list[IssuedForecast]:
    whole = []
    with path.open("rb") as file:
        for line in file:
            try:
                whole.append(IssuedForecast.model_validate_json(line))
            except ValidationError:
                continue
    return whole


def _as_columns(issued: IssuedForecast) -> dict[str, npt.NDArray[Any]]:
    moments = (issued.recorded_at, issued.issue_time, issued.learnt_until, *issued.times)
    in_utc = np.array([each and each.astimezone(UTC).replace(tzinfo=None) for each in moments], dtype="datetime64[us]")
    steps, rows = len(issued.times), len(issued.times) * len(issued.series)
    return {
        "version": np.array([issued.version], dtype=object).repeat(rows),
        "run_id": np.array([issued.run_id], dtype=object).repeat(rows),
        "recorded_at": in_utc[0].repeat(rows),
        "issue_time": in_utc[1].repeat(rows),
        "learnt_until": in_utc[2].repeat(rows),
        "start": in_utc[3].repeat(rows),
        "series": np.array(issued.series, dtype=object).repeat(steps),
        "time": np.tile(in_utc[3:], len(issued.series)),
        "fallback": np.repeat(issued.fallback, steps),
        **{name: np.ravel(values) for name, values in issued.values.items()},
        **{f"known.{name}": np.array(values, dtype=float).ravel() for name, values in issued.known.items()},
    }
