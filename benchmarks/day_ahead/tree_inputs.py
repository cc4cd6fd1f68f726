"""What LightGBM is given as a peer, at any resolution and for any issue time on the day before."""

import numpy as np
import pandas as pd

from benchmarks.day_ahead.calendars import circle, holiday

DAY = pd.Timedelta(days=1)


class Lags:
    """What is known of a column, for each step, when that step's day is forecast. `issue_time` counts from midnight."""

    def __init__(self, times: pd.DatetimeIndex, issue_time: pd.Timedelta = DAY) -> None:
        step = times[1] - times[0]
        self.hour, self.day = pd.Timedelta(hours=1) // step, DAY // step
        self._place = (times - times.normalize()) // step
        self._steps_known = issue_time // step

    def at_issue(self, values: pd.Series) -> pd.Series:
        """The last value before the issue time."""
        return values.shift(self.day - self._steps_known + 1).where(self._place == 0).ffill()

    def last_day(self, values: pd.Series) -> pd.Series:
        """The same step of the day before if it had ended by the issue time, or else of the day before that."""
        return values.shift(self.day).where(self._place < self._steps_known, values.shift(2 * self.day))

    def change(self, values: pd.Series) -> pd.Series:
        return values - self.last_day(values)

    def scale(self, load: pd.Series) -> pd.Series:
        """The last week's mean size."""
        return self.at_issue(load.abs().rolling(7 * self.day).mean())


def tree_inputs(
    table: pd.DataFrame, lags: Lags, test_start: pd.Timestamp, country: str | None, subdivision: str | None
) -> pd.DataFrame:
    """`table` has `load` and the known covariates. Loads are given relative to `lags.scale`."""
    times, scale = table.index, lags.scale(table["load"])
    features = {name: values / scale for name, values in _loads(table["load"], lags).items()}
    for _, weather in table.drop(columns="load").items():
        features |= _weather(weather, lags, test_start)
    features |= {f"holiday_{days}": holiday(times + days * DAY, country, subdivision) for days in (0, -1, 1, -7)}
    return pd.DataFrame(features).assign(
        hour=np.asarray(times.hour + times.minute / 60),
        weekday=times.day_of_week,
        christmas=((times.month == 12) & (times.day >= 24)) | (times.day_of_year <= 2),
        **circle("year", times.day_of_year / 365.25),
        **circle("half_year", 2 * times.day_of_year / 365.25),
    )


def _loads(load: pd.Series, lags: Lags) -> dict[str, pd.Series]:
    day, at_issue, last_day = lags.day, lags.at_issue, lags.last_day(load)
    loads = {f"load_{days}": last_day.shift((days - 1) * day) for days in (1, 2, 3)}
    loads |= {f"load_{days}": load.shift(days * day) for days in (7, 14)}
    loads["same_weekday"] = pd.concat([load.shift(7 * weeks * day) for weeks in (1, 2, 3, 4)], axis=1).mean(axis=1)
    loads |= {"last": at_issue(load), "last_but_one": at_issue(load.shift(1))}
    loads |= {"day_mean": at_issue(load.rolling(day).mean()), "day_peak": at_issue(load.rolling(day).max())}
    # Trees cannot subtract, so they are given the differences that the target is made of.
    loads |= {f"{name}_over_last_day": values - last_day for name, values in loads.items() if name != "load_1"}
    changes = [lags.change(load).shift(7 * weeks * day) for weeks in (1, 2, 3, 4)]
    loads |= {"change_7": changes[0], "usual_change": pd.concat(changes, axis=1).median(axis=1)}
    for days in (1, 7):
        change = load.diff(days * day)
        loads |= {f"last_change_{days}": at_issue(change), f"last_days_change_{days}": lags.last_day(change)}
        loads[f"day_change_{days}"] = at_issue(change.rolling(day).mean())
    loads["last_hours_trend"] = at_issue(load.diff(day).diff(4 * lags.hour))
    return loads


def _weather(weather: pd.Series, lags: Lags, test_start: pd.Timestamp) -> dict[str, pd.Series]:
    name, times, week = weather.name, weather.index, 7 * lags.day
    features = {f"{name}_0": weather, f"{name}_1": lags.last_day(weather), f"{name}_7": weather.shift(week)}
    means = {f"{name}_mean_{hours}": weather.ewm(halflife=hours * lags.hour).mean() for hours in (2, 8, 36)}
    features |= means | {f"{key}_change": lags.change(smoothed) for key, smoothed in means.items()}
    features[f"{name}_change"] = lags.change(weather)
    for share in (0.4, 0.7):
        # Heating and cooling degrees, whatever the unit.
        excess = means[f"{name}_mean_2"] - weather[times < test_start].quantile(share)
        degrees = excess.clip(upper=0) if share < 0.5 else excess.clip(lower=0)
        change = lags.change(degrees)
        features |= {f"{name}_degrees_{share}_1": change, f"{name}_degrees_{share}_7": degrees.diff(week)}
        features[f"{name}_degrees_{share}_since_issue"] = change - lags.at_issue(degrees.diff(lags.day))
    for summary in ("mean", "max"):
        daily = weather.groupby(times.normalize()).transform(summary)
        features |= {f"{name}_day_{summary}": daily, f"{name}_day_{summary}_change": lags.change(daily)}
    return features
