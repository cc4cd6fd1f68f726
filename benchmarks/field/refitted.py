"""LightGBM as a peer, refitted every four weeks on all that is known by then.

No one way to set it up suits both a large grid and a few car chargers. So it tries several on the days before the
test period, and goes on with the mean of those that do best together.
"""

from itertools import combinations, product

import numpy as np
import pandas as pd

from benchmarks.day_ahead.calendars import holiday
from benchmarks.day_ahead.tree_inputs import DAY, Lags, tree_inputs
from benchmarks.field.tasks import Task

REFIT_EVERY = 28 * DAY
LOSSES = {"l1": {"objective": "l1"}, "huber": {"objective": "huber", "alpha": 0.3}}
MOST_AVERAGED = 3


def filled_from_earlier_weeks(load: pd.Series) -> pd.Series:
    """Interpolating would carry later readings back."""
    return load.groupby([load.index.day_of_week, load.index.time]).ffill()


class Trees:
    """They learn how far the load is from a baseline, relative to the last week's mean size."""

    def __init__(self, table: pd.DataFrame, task: Task) -> None:
        times, self.task, self.actual = table.index, task, table["load"]
        load, lags = filled_from_earlier_weeks(self.actual).ffill(), Lags(times, task.issued_after_midnight)
        self.scale = lags.scale(load)
        days = pd.concat([lags.last_day(load).shift(back * lags.day) for back in range(28)], axis=1)
        self.baselines = {
            "last_day": days.iloc[:, 0],
            "week_mean": days.iloc[:, :7].mean(axis=1),
            "month_median": days.median(axis=1),
        }
        known = table[list(task.known)]
        inputs = tree_inputs(
            known.assign(load=load), lags, pd.Timestamp(task.test_start), task.country, task.subdivision
        )
        more = {"holiday_-2": holiday(times - 2 * DAY, task.country, task.subdivision)}
        for name in ("week_mean", "month_median"):
            baseline = self.baselines[name] / self.scale
            more[name] = baseline
            more[f"{name}_smoothed"] = baseline.groupby(times.normalize()).transform(
                lambda day: day.rolling(2 * lags.hour + 1, center=True, min_periods=1).mean()
            )
            more |= {f"{key}_over_{name}": inputs[key] - baseline for key in ("load_1", "load_7", "same_weekday")}
        for name, weather in known.items():
            week = [lags.last_day(weather).shift(back * lags.day) for back in range(7)]
            more[f"{name}_over_week_mean"] = weather - pd.concat(week, axis=1).mean(axis=1)
        self.inputs = inputs.assign(**more)

    def walk(self, baseline: str, loss: str, first: pd.Timestamp, end: pd.Timestamp, every: pd.Timedelta) -> pd.Series:
        """Forecasts from the day `first` up to `end`. Each fit sees what is known when its first day is forecast."""
        from lightgbm import LGBMRegressor

        times, base, forecasts = self.inputs.index, self.baselines[baseline], []
        target = 10 * (self.actual - base) / self.scale
        for start in pd.date_range(first, end, freq=every, inclusive="left"):
            learnt = (times < start - DAY + self.task.issued_after_midnight) & np.isfinite(target)
            ahead = (times >= start) & (times < min(start + every, end))
            model = LGBMRegressor(
                **LOSSES[loss],
                n_estimators=800,
                num_leaves=63,
                learning_rate=0.06,
                colsample_bytree=0.5,
                extra_trees=True,
                verbose=-1,
                n_jobs=0,  # As many threads as OMP_NUM_THREADS allows.
            )
            model.fit(self.inputs[learnt], target[learnt])
            forecasts.append(base[ahead] + self.scale[ahead] * model.predict(self.inputs[ahead]) / 10)
        return pd.concat(forecasts)


def lightgbm(table: pd.DataFrame, task: Task) -> pd.DataFrame:
    trees, first = Trees(table, task), pd.Timestamp(task.test_start)
    # Two folds in the last third of the days before the test, and in at most a year. They end before its first issue.
    fold, end = min((first - table.index[0]).days // 6, 182) * DAY, first - DAY
    tried = {setup: trees.walk(*setup, end - 2 * fold, end, fold) for setup in product(trees.baselines, LOSSES)}
    errors = {
        setups: (sum(tried[setup] for setup in setups) / size - table["load"]).abs().mean()
        for size in range(1, MOST_AVERAGED + 1)
        for setups in combinations(tried, size)
    }
    chosen = min(errors, key=errors.__getitem__)
    print("MAE on validation:", *(f"{errors[each]:.4g} {each}" for each in errors if len(each) == 1), sep="\n")
    print(f"Chosen: {errors[chosen]:.4g} {chosen}", flush=True)
    forecasts = [trees.walk(*setup, first, table.index[-1].normalize() + DAY, REFIT_EVERY) for setup in chosen]
    return (sum(forecasts) / len(chosen)).to_frame("forecast")
