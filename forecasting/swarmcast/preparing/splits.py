"""Training, validation and test periods, in that order in time."""

from datetime import date, datetime, timedelta
from typing import Annotated, Literal

import pandas as pd
from pydantic import AwareDatetime, BeforeValidator

from swarmcast.clock import Clock, Duration
from swarmcast.errors import SettingsError
from swarmcast.frozen import Frozen
from swarmcast.zones import local_time, start_of_day

AUTO_SHARE = 0.2
AUTO_LIMIT = timedelta(days=365)


def _parse_size(size: object) -> object:
    if size == "auto" or isinstance(size, Duration) or (isinstance(size, float) and 0 < size < 1):
        return size
    try:
        return Duration.parse(str(size))
    except ValueError:
        raise ValueError(f"{size!r} is not auto, a share such as 0.2, or a length of time such as 28d") from None


Size = Annotated[Literal["auto"] | float | Duration, BeforeValidator(_parse_size)]


class Split(Frozen):
    """How the data is divided. `auto` is a fifth of all of it, and at most a year."""

    test_start: date | None = None
    """The first day of the test period. Empty: the periods roll forward with the data."""
    test: Size = "auto"
    """The size of the test period, unless `test_start` is set: auto, a share or a length of time."""
    validation: Size = "auto"
    """The size of the validation period, which ends where the test period starts."""


class Period(Frozen):
    start: AwareDatetime
    end: AwareDatetime
    """The first moment after it."""

    def show(self, clock: Clock) -> str:
        last = self.end - timedelta(seconds=1)
        return " to ".join(f"{local_time(time, clock.timezone):%Y-%m-%d}" for time in (self.start, last))


class Periods(Frozen):
    train: Period
    validation: Period
    test: Period

    @property
    def before_test(self) -> Period:
        return Period(start=self.train.start, end=self.validation.end)


def divide(whole: Period, clock: Clock, split: Split) -> Periods:
    """Each period starts at a local midnight."""

    def start_before(end: datetime, size: Size) -> pd.Timestamp:
        span = whole.end - whole.start
        if isinstance(size, Duration):
            length = min(size.length, span)
        else:
            length = min(AUTO_SHARE * span, AUTO_LIMIT) if size == "auto" else size * span
        if not clock.within_day:
            return clock.shift(end, -max(clock.steps_in(length), 1))
        return start_of_day((local_time(end, clock.timezone).tz_localize(None) - length).date(), clock.timezone)

    if split.test_start:
        key, test_start = "split.test_start", start_of_day(split.test_start, clock.timezone)
    else:
        key, test_start = "split.test", start_before(whole.end, split.test)
    if not whole.start < test_start < whole.end:
        raise SettingsError(
            f"{key} must put the start of the test period inside the data, which runs from {whole.show(clock)}. "
            "Change it in params.yaml."
        )
    validation_start = start_before(test_start, split.validation)
    if validation_start <= whole.start:
        raise SettingsError(
            f"{key} and split.validation leave nothing to train on: the data starts on {clock.show(whole.start)}, and "
            f"the test period on {clock.show(test_start)}. Make the test or the validation period shorter."
        )
    return Periods(
        train=Period(start=whole.start, end=validation_start),
        validation=Period(start=validation_start, end=test_start),
        test=Period(start=test_start, end=whole.end),
    )
