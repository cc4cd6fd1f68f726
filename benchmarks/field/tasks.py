"""The six field tasks."""

from typing import NamedTuple

import pandas as pd

OPERATOR = "operator_forecast"


class Task(NamedTuple):
    test_start: str
    issue_time: str
    """On the day before. The readings whose intervals have ended by then are known."""
    known: tuple[str, ...]
    country: str | None = None
    subdivision: str | None = None
    has_operator: bool = False

    @property
    def issued_after_midnight(self) -> pd.Timedelta:
        return pd.Timedelta(f"{self.issue_time}:00")


TASKS = {
    "city": Task("2020-02-15", "08:00", ("temperature", "cloud_cover")),
    "nyiso": Task("2019-01-01", "07:00", ("temperature", "dew_point"), "US", has_operator=True),
    "young": Task("2018-05-01", "07:00", ("temperature", "dew_point"), "US", has_operator=True),
    "substation": Task("2019-07-01", "10:00", ("temperature", "irradiance"), "GB", "ENG"),
    "homes": Task("2012-07-01", "10:00", ("temperature", "humidity"), "AU", "NSW"),
    "chargers": Task("2019-03-01", "10:00", (), "US"),
}
