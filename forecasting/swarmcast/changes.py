"""Why a day's forecast differs from the same day of the week before."""

from datetime import date

from swarmcast.frozen import Frozen


class Change(Frozen):
    """For one series and day, as means over its steps. The three causes add up to `forecast - last_week`."""

    series: str
    day: date
    last_week: float
    forecast: float
    weather: float | None
    """What the known covariates account for. None if the forecaster reads none."""
    calendar: float
    """What holidays and named days account for, on either day."""
    recent_level: float
    """The rest: how the load has moved since, and whatever was unusual about that day."""
