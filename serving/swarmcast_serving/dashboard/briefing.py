"""The briefing: all that the dashboard shows. `swarmcast daily` saves it in the record's folder, for the service."""

import base64
import json
from collections.abc import Mapping
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
import pandas as pd
from pydantic import AwareDatetime, BaseModel, ConfigDict, PlainSerializer, PlainValidator, model_validator

from swarmcast import Forecast
from swarmcast.arrays import Floats
from swarmcast.changes import Change
from swarmcast.clock import WEEK, Clock
from swarmcast.errors import SwarmcastError
from swarmcast.units import LoadUnit
from swarmcast.zones import to_utc, to_wall
from swarmcast_serving.folder import Version, write_atomically
from swarmcast_serving.schemas import as_reply

BRIEFING = "briefing.json"
FORMAT_VERSION = 1
TOTAL = "(total)"


class BriefingError(SwarmcastError):
    """The saved briefing cannot be used."""


def _unpacked(values: Any) -> Floats:
    if isinstance(values, str):
        values = np.frombuffer(base64.b64decode(values, validate=True), "<f4")
    if not isinstance(values, np.ndarray):
        raise ValueError("not an array")
    return values.astype(np.float32)


def _packed(values: Floats) -> str:
    return base64.b64encode(values.astype("<f4").tobytes()).decode()


Values = Annotated[Floats, PlainValidator(_unpacked), PlainSerializer(_packed)]
"""By step, with NaN for none. Stored as base64 of float32, since hundreds of series have millions of them."""


class Part(BaseModel):
    """Keys that a later release adds are ignored."""

    model_config = ConfigDict(frozen=True)


class Errors(Part):
    steps: int
    mae: float
    bias: float | None = None
    coverage: float | None = None
    incumbent_mae: float | None = None
    """Only if the incumbent has a value for each of those steps."""


class Recent(Part):
    """What was forecast a day ahead, and what happened, at the briefing's `recent_times`."""

    actual: Values
    load: Values
    low: Values
    high: Values
    errors: Errors | None


class Covariate(Part):
    name: str
    assumed: Values
    last_week: Values | None = None


class DayFigures(Part):
    """Each interval is a pair, or None if there is none."""

    day: date
    energy: float
    energy_interval: tuple[float, float] | None
    peak: float | None
    peak_interval: tuple[float, float] | None
    peak_time: datetime | None
    peak_time_interval: tuple[datetime, datetime] | None


class SeriesView(Part):
    """What the page shows when one series, or the total, is chosen."""

    name: str
    is_sum: bool = False
    """Whether it is the total that Swarmcast added up."""
    load: Values
    low: Values
    high: Values
    days: tuple[DayFigures, ...] = ()
    fallback: str | None = None
    weather: tuple[Covariate, ...] = ()
    last_week: Values | None = None
    incumbent: Values | None = None
    changes: tuple[Change, ...] = ()
    recent: Recent | None = None


class Morning(Part):
    """What only `swarmcast daily` knows."""

    project: str
    version: Version
    incumbent: str | None
    recent_times: tuple[AwareDatetime, ...]
    recent_versions: tuple[str, ...]
    """The versions that issued the recent forecasts."""
    backtest: dict[str, Errors]
    """Of `version`, by series."""
    alarms: tuple[str, ...] | None
    """None if the champion's health could not be checked."""
    notes: tuple[str, ...]
    problems: tuple[str, ...]


class Briefing(Part):
    format_version: Literal[1] = 1
    made_at: AwareDatetime
    reply: dict[str, Any]
    """The forecast, as POST /forecast gives it."""
    version: Version
    clock: Clock
    unit: LoadUnit
    issue_time: AwareDatetime
    learnt_until: AwareDatetime
    readings_until: AwareDatetime | None
    times: tuple[AwareDatetime, ...]
    interval_share: float
    """What lies between `low` and `high`, such as 0.8. It is 0 without a prediction interval."""
    warnings: tuple[str, ...]
    views: tuple[SeriesView, ...]
    """The total comes first."""
    morning: Morning | None = None
    is_from_record: bool = False
    """Whether a request made this forecast. Its `morning`, if it has one, is an earlier one."""

    @classmethod
    def of(cls, version: Version, forecast: Forecast, clock: Clock) -> Self:
        """With what the forecast itself tells."""
        reply, levels = as_reply(version, forecast), quantile_levels(forecast.values)
        return cls(
            made_at=datetime.now(UTC),
            reply=reply,
            version=version,
            clock=clock,
            unit=forecast.unit,
            issue_time=forecast.issue_time,
            learnt_until=forecast.learnt_until,
            readings_until=forecast.readings_until,
            times=tuple(to_utc_times(forecast.times)),
            interval_share=max(levels.values()) - min(levels.values()),
            warnings=forecast.warnings,
            views=_views(forecast),
        )

    @property
    def steps(self) -> pd.DatetimeIndex:
        """`times`, in UTC."""
        return pd.DatetimeIndex(self.times, tz="UTC").as_unit("us")

    @property
    def series(self) -> frozenset[str]:
        return frozenset(view.name for view in self.views if not view.is_sum)

    @model_validator(mode="after")
    def _has_a_value_for_each_step(self) -> Self:
        recent_steps = len(self.morning.recent_times) if self.morning else 0
        if not (self.times and self.views and self.reply.keys() >= {"day", "forecast"}):
            raise ValueError("it has no forecast")
        for view in self.views:
            for parts, steps in (((view, *view.weather), len(self.times)), ((view.recent or (),), recent_steps)):
                if any(isinstance(each, np.ndarray) and len(each) != steps for part in parts for _, each in part):
                    raise ValueError("its values do not match its times")
        return self


def save_briefing(issued_folder: Path, briefing: Briefing) -> None:
    """Replace the one that services on this folder show. They see the old one or the new, never a part."""
    issued_folder.mkdir(parents=True, exist_ok=True)
    write_atomically(issued_folder / BRIEFING, briefing.model_dump_json().encode())


def read_briefing(issued_folder: Path) -> Briefing | None:
    """None if there is none. Raises BriefingError if it cannot be used."""
    try:
        content = (issued_folder / BRIEFING).read_bytes()
    except (FileNotFoundError, NotADirectoryError):
        return None
    except OSError as error:
        raise BriefingError(
            f"{BRIEFING}, in the record's folder, cannot be read: {error.strerror}. Let the service's user read it."
        ) from None
    try:
        return Briefing.model_validate_json(content)
    except ValueError:
        if _is_newer(content):
            raise BriefingError(f"A newer Swarmcast wrote {BRIEFING}. Upgrade the service to show it.") from None
        raise BriefingError(
            f"{BRIEFING}, in the record's folder, is damaged. Run `swarmcast daily` to write it again."
        ) from None


def _is_newer(content: bytes) -> bool:
    try:
        return bool(json.loads(content)["format_version"] > FORMAT_VERSION)
    except (ValueError, LookupError, TypeError):
        return False


def quantile_levels(columns: Mapping[str, object]) -> dict[str, float]:
    """For `load` and each column such as `q10`, from the lowest to the highest."""
    levels = {name: 0.5 if name == "load" else float(name[1:]) / 100 for name in columns}
    return dict(sorted(levels.items(), key=lambda item: item[1]))


def to_utc_times(local: pd.DatetimeIndex) -> pd.DatetimeIndex:
    return local.tz_convert("UTC") if local.tz else local.tz_localize("UTC")


def times_to_compare(steps: pd.DatetimeIndex, clock: Clock) -> pd.DatetimeIndex:
    """The same weekday and time in the week before the forecast; a year earlier, for steps longer than a day."""
    wall = to_wall(steps, clock.timezone)
    if clock.resolution.unit == "mo":
        return to_utc(wall - pd.DateOffset(years=1), clock.timezone)
    if clock.resolution.length > WEEK / 7:
        return to_utc(wall - clock.steps_in(52 * WEEK) * clock.resolution.length, clock.timezone)
    return to_utc(wall - ((wall - wall[0]) // WEEK + 1) * pd.Timedelta(WEEK), clock.timezone)


def _views(forecast: Forecast) -> tuple[SeriesView, ...]:
    columns = [*quantile_levels(forecast.values)]
    low, high = columns[0], columns[-1]
    fallbacks = {label.series or "": str(label) for label in forecast.fallback}

    def view(name: str, values: Mapping[str, Floats], known: Mapping[str, Floats], **others: Any) -> SeriesView:
        weather = tuple(Covariate(name=column, assumed=each) for column, each in known.items())
        return SeriesView(name=name, load=values["load"], low=values[low], high=values[high], weather=weather, **others)

    views = [
        view(
            name,
            {column: values[row] for column, values in forecast.values.items()},
            {column: values[row] for column, values in forecast.known.items()},
            fallback=fallbacks.get(name),
        )
        for row, name in enumerate(forecast.series)
    ]
    if forecast.total_values is not None and len(views) > 1:
        known = {column: mean_of_series(values) for column, values in forecast.known.items()}
        views.insert(0, view(TOTAL, forecast.total_values, known, is_sum=True))
    return tuple(views)


def mean_of_series(values: Floats) -> Floats:
    """Of those that have a value."""
    mean: Floats = pd.DataFrame(values).mean().to_numpy()
    return mean
