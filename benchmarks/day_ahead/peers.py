"""The peers. Each fits once on the years before the test year, then forecasts each of its days from midnight.

python -m benchmarks.day_ahead.peers PEER TABLE OUTPUT
"""

import json
import logging
import sys
import time
from pathlib import Path

import holidays
import numpy as np
import pandas as pd

from benchmarks.day_ahead.grids import GRIDS, Grid, read_table, test_start

HOURS = 24


def nhits(table: pd.DataFrame, grid: Grid) -> tuple[pd.Series, float]:
    """The series is standardised once. Doing so window by window hides its level, and scores worse."""
    from neuralforecast import NeuralForecast
    from neuralforecast.models import NHITS

    logging.getLogger("pytorch_lightning").setLevel(logging.ERROR)
    times, is_training = table.index, table.index < test_start(table)
    mean, deviation = table[is_training].mean(), table[is_training].std()
    frame = ((table - mean) / deviation).assign(
        holiday=_holiday(times, grid),
        weekend=(times.day_of_week >= 5).astype(float),
        **_circle("hour", times.hour / HOURS),
        **_circle("weekday", times.day_of_week / 7),
        **_circle("year", times.day_of_year / 365.25),
    )
    model = NHITS(
        h=HOURS,
        input_size=7 * HOURS,
        futr_exog_list=list(frame.columns.drop("load")),
        max_steps=1000,
        windows_batch_size=256,
        num_lr_decays=3,
        scaler_type="identity",
        logger=False,
        enable_progress_bar=False,
        enable_model_summary=False,
    )
    frame = frame.rename(columns={"load": "y"}).rename_axis("ds").reset_index().assign(unique_id="load")
    forecaster, started = NeuralForecast([model], freq="h"), time.perf_counter()
    forecaster.fit(frame[is_training])
    seconds = time.perf_counter() - started
    days = int((~is_training).sum()) // HOURS
    forecasts = forecaster.cross_validation(frame, n_windows=days, step_size=HOURS, use_fitted=True)
    return mean["load"] + deviation["load"] * forecasts.set_index("ds")["NHITS"], seconds


def lightgbm(table: pd.DataFrame, grid: Grid) -> tuple[pd.Series, float]:
    """It learns the change from yesterday, relative to the last week's mean."""
    from lightgbm import LGBMRegressor

    load, times = table["load"], table.index

    def at_midnight(values: pd.Series) -> pd.Series:
        return values.shift(1).where(times.hour == 0).ffill()

    mean = at_midnight(load.rolling(7 * HOURS).mean())
    loads = {f"load_{days}": load.shift(days * HOURS) for days in (1, 2, 3, 7, 14)}
    loads["same_weekday"] = pd.concat([load.shift(7 * weeks * HOURS) for weeks in (1, 2, 3, 4)], axis=1).mean(axis=1)
    loads |= {"last": at_midnight(load), "last_but_one": at_midnight(load.shift(1))}
    loads |= {"day_mean": at_midnight(load.rolling(HOURS).mean()), "day_peak": at_midnight(load.rolling(HOURS).max())}
    # Trees cannot subtract, so they are given the differences that the target is made of.
    loads |= {f"{name}_over_yesterday": values - loads["load_1"] for name, values in loads.items() if name != "load_1"}
    changes = [load.diff(HOURS).shift(7 * weeks * HOURS) for weeks in (1, 2, 3, 4)]
    loads |= {"change_7": changes[0], "usual_change": pd.concat(changes, axis=1).median(axis=1)}
    for days in (1, 7):
        change = load.diff(days * HOURS)
        loads |= {f"last_change_{days}": at_midnight(change), f"yesterdays_change_{days}": change.shift(HOURS)}
        loads[f"day_change_{days}"] = at_midnight(change.rolling(HOURS).mean())
    loads["evening_trend"] = at_midnight(load.diff(HOURS).diff(4))
    features = {name: values / mean for name, values in loads.items()}
    for name, weather in table.drop(columns="load").items():
        features |= {f"{name}_{days}": weather.shift(days * HOURS) for days in (0, 1, 7)}
        means = {f"{name}_mean_{hours}": weather.ewm(halflife=hours).mean() for hours in (2, 8, 36)}
        features |= means | {f"{key}_change": smoothed.diff(HOURS) for key, smoothed in means.items()}
        features[f"{name}_change"] = weather.diff(HOURS)
        for share in (0.4, 0.7):
            # Heating and cooling degrees, whatever the unit.
            excess = means[f"{name}_mean_2"] - weather[times < test_start(table)].quantile(share)
            degrees = excess.clip(upper=0) if share < 0.5 else excess.clip(lower=0)
            features |= {f"{name}_degrees_{share}_{days}": degrees.diff(days * HOURS) for days in (1, 7)}
            features[f"{name}_degrees_{share}_since_midnight"] = degrees.diff(HOURS) - at_midnight(degrees.diff(HOURS))
        for summary in ("mean", "max"):
            daily = weather.groupby(times.normalize()).transform(summary)
            features |= {f"{name}_day_{summary}": daily, f"{name}_day_{summary}_change": daily.diff(HOURS)}
    features |= {f"holiday_{days}": _holiday(times + pd.Timedelta(days=days), grid) for days in (0, -1, 1, -7)}
    inputs = pd.DataFrame(features).assign(
        hour=times.hour,
        weekday=times.day_of_week,
        christmas=((times.month == 12) & (times.day >= 24)) | (times.day_of_year <= 2),
        **_circle("year", times.day_of_year / 365.25),
        **_circle("half_year", 2 * times.day_of_year / 365.25),
    )
    target, is_test = 10 * (load - loads["load_1"]) / mean, times >= test_start(table)
    learnt = ~is_test & target.notna()
    model = LGBMRegressor(
        objective="huber",
        alpha=0.1,
        n_estimators=1500,
        num_leaves=63,
        learning_rate=0.1,
        colsample_bytree=0.5,
        extra_trees=True,
        verbose=-1,
        n_jobs=-1,
    )
    started = time.perf_counter()
    model.fit(inputs[learnt], target[learnt])
    seconds = time.perf_counter() - started
    return loads["load_1"][is_test] + mean[is_test] * model.predict(inputs[is_test]) / 10, seconds


def _holiday(times: pd.DatetimeIndex, grid: Grid) -> np.ndarray:
    days = holidays.country_holidays(grid.country, grid.subdivision, years=set(times.year))
    return times.normalize().isin(pd.to_datetime(list(days))).astype(float)


def _circle(name: str, share: pd.Index) -> dict[str, np.ndarray]:
    return {f"{name}_sin": np.sin(2 * np.pi * share), f"{name}_cos": np.cos(2 * np.pi * share)}


PEERS = {"NHITS": nhits, "LightGBM": lightgbm}

if __name__ == "__main__":
    peer, path, output = sys.argv[1], Path(sys.argv[2]), Path(sys.argv[3])
    forecast, seconds = PEERS[peer](read_table(path), GRIDS[path.stem])
    forecast.rename("forecast").rename_axis("time").to_csv(output)
    output.with_suffix(".json").write_text(json.dumps({"seconds": seconds}))
