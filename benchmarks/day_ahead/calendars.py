"""The calendar, as the peers are given it."""

import holidays
import numpy as np
import pandas as pd


def holiday(times: pd.DatetimeIndex, country: str | None, subdivision: str | None) -> np.ndarray:
    if country is None:
        return np.zeros(len(times))
    days = holidays.country_holidays(country, subdivision, years=set(times.year))
    return times.normalize().isin(pd.to_datetime(list(days))).astype(float)


def circle(name: str, share: pd.Index) -> dict[str, np.ndarray]:
    return {f"{name}_sin": np.sin(2 * np.pi * share), f"{name}_cos": np.cos(2 * np.pi * share)}
