"""Holidays, and the features that local time gives a network."""

from datetime import date
from functools import lru_cache
from typing import Self

import holidays
import numpy as np
import pandas as pd
from pydantic import field_validator, model_validator

from swarmcast.arrays import Flags, Floats, Integers
from swarmcast.errors import listed, nearest
from swarmcast.frozen import Frozen

MINUTES_A_DAY = 24 * 60
NEARBY_DAYS = (0, -1, 1, -7)


class Calendar(Frozen):
    """Which days are holidays."""

    country: str | None = None
    """The ISO code of the country whose public holidays apply."""
    subdivision: str | None = None
    """The code of its state or region."""
    special_days: tuple[date, ...] = ()
    """More days to treat as holidays."""

    @field_validator("country")
    @classmethod
    def _known_country(cls, country: str | None) -> str | None:
        if country is not None and country.upper() not in holidays.registry.EntityLoader.get_country_codes():
            codes = {spelling: names[1] for names in holidays.registry.COUNTRIES.values() for spelling in names[:2]}
            closest = codes[nearest(country, codes)]
            raise ValueError(f"{country!r} is not an ISO country code. The nearest is {closest!r}")
        return country and country.upper()

    @model_validator(mode="after")
    def _known_subdivision(self) -> Self:
        if self.subdivision is None:
            return self
        if self.country is None:
            raise ValueError("a subdivision needs a country. Set calendar.country too")
        try:
            holidays.country_holidays(self.country, self.subdivision)
        except NotImplementedError:
            known = listed(holidays.country_holidays(self.country).subdivisions, most=60) or "none"
            raise ValueError(f"{self.country} has no subdivision {self.subdivision!r}. It has {known}") from None
        return self

    def is_holiday(self, days: pd.DatetimeIndex) -> Flags:
        """`days` are midnights on the wall clock."""
        marked = list(self.special_days)
        if self.country:
            for year in range(days.min().year, days.max().year + 1):
                marked += _public_holidays(self.country, self.subdivision, year)
        return np.isin(days.to_numpy().astype("datetime64[D]"), np.array(marked, dtype="datetime64[D]"))

    def day_features(self, days: pd.DatetimeIndex) -> Floats:
        """A row a day: the weekday, two annual harmonics, holidays on it and nearby, and the Christmas week."""
        year_share = days.day_of_year.to_numpy() / 365.25
        christmas = ((days.month == 12) & (days.day >= 24)) | ((days.month == 1) & (days.day <= 2))
        nearby = [self.is_holiday(days + pd.Timedelta(days=offset)) for offset in NEARBY_DAYS]
        columns = [np.eye(7)[days.day_of_week], _on_circle(year_share), _on_circle(2 * year_share), *nearby, christmas]
        return np.column_stack(columns).astype(np.float32)


@lru_cache(maxsize=512)
def _public_holidays(country: str, subdivision: str | None, year: int) -> tuple[date, ...]:
    return tuple(holidays.country_holidays(country, subdivision, years=year))


def _on_circle(share: Floats) -> Floats:
    return np.column_stack([np.sin(2 * np.pi * share), np.cos(2 * np.pi * share)])


def _by_minute(minutes: Integers) -> Floats:
    return np.column_stack([np.eye(24)[minutes // 60], _on_circle(minutes / MINUTES_A_DAY)]).astype(np.float32)


TIME_OF_DAY_FEATURES = _by_minute(np.arange(MINUTES_A_DAY))
"""A row a minute of the day: the hour as one-hot, then the time of day on a circle."""
WEEK_FEATURES = np.column_stack(
    [_on_circle(np.arange(7 * MINUTES_A_DAY) / period) for period in (MINUTES_A_DAY, 7 * MINUTES_A_DAY)]
).astype(np.float32)
"""A row a minute of the week: the time of day and the time of week, each on a circle."""
