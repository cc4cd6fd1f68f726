"""The error on shutdowns, school holidays and the days around them, on made-up load: with kinds, without, unlisted."""

import numpy as np
import pandas as pd

import swarmcast
from swarmcast.arrays import Flags
from swarmcast.calendars import Calendar

SHUTDOWNS = [
    *("2022-03-15", "2022-08-01..2022-08-12", "2022-11-22..2022-11-23"),
    *("2023-02-14", "2023-06-13", "2023-08-07..2023-08-18", "2023-10-17"),
]
SCHOOL = [
    *("2022-04-11..2022-04-22", "2022-07-07..2022-08-19", "2022-10-24..2022-11-04"),
    *("2023-04-03..2023-04-14", "2023-07-13..2023-08-25", "2023-10-23..2023-11-03"),
]
CALENDARS = {
    "with kinds": {"shutdown": SHUTDOWNS, "school holiday": SCHOOL},
    "without kinds": SHUTDOWNS + SCHOOL,
    "not listed": [],
}


def is_listed(time: pd.DatetimeIndex, days: list[str]) -> Flags:
    return Calendar.model_validate({"special_days": days}).is_holiday(time.tz_localize(None).normalize())


def made_up_load() -> pd.DataFrame:
    """A shutdown leaves 30% of the load. School holidays take from the morning, and add to the afternoon."""
    rng, time = np.random.default_rng(0), pd.date_range("2022-01-01", "2023-11-14 23:00", freq="1h", tz="Europe/Berlin")
    day, hour, is_working = np.arange(len(time)) / 24, time.hour.to_numpy(), time.day_of_week < 5
    cycle, days = np.sin(2 * np.pi * (hour - 8) / 24), int(day[-1]) + 2
    weather = np.interp(day, np.arange(days), rng.normal(0, 4, days))
    temperature = 10 - 8 * np.cos(2 * np.pi * time.day_of_year.to_numpy() / 365) + 3 * cycle + weather
    load = 1 + 0.25 * cycle - 0.15 * ~is_working - 0.015 * (temperature - 10) + rng.normal(0, 0.01, len(time))

    is_holiday = Calendar(country="DE").is_holiday(time.tz_localize(None).normalize())
    by_hour = np.select([(hour >= 7) & (hour < 13), (hour >= 14) & (hour < 19)], [0.75, 1.1], 1)
    factor = np.where(is_listed(time, SCHOOL) & is_working & ~is_holiday, by_hour, 1)
    factor = np.where(is_listed(time, SHUTDOWNS), 0.3, factor) * np.where(is_holiday & is_working, 0.85, 1)
    return pd.DataFrame({"time": time, "load": 1000 * load * factor, "temperature": temperature})


def scores(tested: pd.DataFrame, readings: pd.DataFrame) -> pd.DataFrame:
    """Against all readings, also those that cleaning did not trust."""
    tested = tested.merge(readings, on="time")
    wall = pd.DatetimeIndex(tested["time"]).tz_localize(None)
    shutdown, holiday = is_listed(wall, SHUTDOWNS), Calendar(country="DE").is_holiday(wall.normalize())
    after = np.any([is_listed(wall - pd.Timedelta(days=back), SHUTDOWNS) for back in (1, 2, 3)], axis=0) & ~shutdown
    school = is_listed(wall, SCHOOL) & ~shutdown
    groups = {
        "shutdown": shutdown,
        "after a shutdown": after,
        "school holiday": school & (wall.day_of_week < 5),
        "public holiday": holiday,
        "others": ~(shutdown | after | school | holiday),
    }
    error = 100 * (tested["forecast"] / tested["load"] - 1)
    is_inside = tested["load"].between(tested["q10"], tested["q90"])
    by_step = pd.DataFrame({"mape": error.abs(), "bias": error, "coverage": is_inside})
    return pd.DataFrame({name: {"days": rows.sum() // 24, **by_step[rows].mean()} for name, rows in groups.items()}).T


def main() -> None:
    readings = made_up_load()
    for name, days in CALENDARS.items():
        tested = swarmcast.backtest(
            readings, test_start="2023-05-01", known=["temperature"], country="DE", special_days=days
        )
        print(f"{name}\n{scores(tested.table, readings).round(2)}\n", flush=True)


if __name__ == "__main__":
    main()
