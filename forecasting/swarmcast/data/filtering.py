"""Leaves days or extreme readings out of learning and scoring. Later forecasts still read them as inputs."""

from dataclasses import replace
from typing import Literal, get_args

import numpy as np
import pandas as pd
from pydantic import Field

from swarmcast.arrays import Days, Flags
from swarmcast.calendars import weekdays
from swarmcast.data.panel import Panel, Status
from swarmcast.errors import SettingsError
from swarmcast.frozen import Frozen
from swarmcast.zones import to_wall

Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
WEEKDAYS: tuple[Weekday, ...] = get_args(Weekday)


class Filter(Frozen):
    """Which steps are learnt from and scored."""

    days: tuple[Weekday, ...] = Field(default=WEEKDAYS, min_length=1)
    """The days of the week that are learnt from and scored."""
    sigmas: float | None = Field(default=None, ge=1)
    """Readings more than this many standard deviations from their series' mean are not learnt from. Empty: all are."""

    def keeps(self, wall: pd.DatetimeIndex | Days) -> Flags:
        """Whether each wall-clock time is on one of the days."""
        is_kept = np.array([day in self.days for day in WEEKDAYS])
        return is_kept[weekdays(np.asarray(wall).astype("datetime64[D]"))]


def apply_filter(panel: Panel, settings: Filter, *, extremes_in: slice) -> Panel:
    """Only the steps `extremes_in` are searched for extreme readings, and only they set the means and deviations."""
    on_other_days = ~settings.keeps(to_wall(panel.times, panel.clock.timezone))
    if set(settings.days) != set(WEEKDAYS) and panel.clock.resolution.length > pd.Timedelta(days=1):
        raise SettingsError(f"filter.days has no meaning for steps of {panel.clock.resolution}. Remove it.")
    dropped = np.tile(on_other_days, (len(panel.series), 1))
    if settings.sigmas is not None:
        load = pd.DataFrame(panel.trusted_load()[:, extremes_in].T)
        dropped[:, extremes_in] |= ((load - load.mean()).abs() > settings.sigmas * load.std()).to_numpy().T
    if not dropped.any():
        return panel
    status = panel.status.copy()
    status[dropped & (status == Status.MEASURED)] = Status.FILTERED
    return replace(panel, status=status)
