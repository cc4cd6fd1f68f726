"""The peers. Each fits once on the years before the test year, then forecasts each of its days from midnight.

python -m benchmarks.day_ahead.peers PEER TABLE OUTPUT
"""

import json
import logging
import sys
import time
from pathlib import Path

import pandas as pd

from benchmarks.day_ahead.calendars import circle, holiday
from benchmarks.day_ahead.grids import GRIDS, Grid, read_table, test_start
from benchmarks.day_ahead.tree_inputs import Lags, tree_inputs

HOURS = 24


def nhits(table: pd.DataFrame, grid: Grid) -> tuple[pd.Series, float]:
    """The series is standardised once. Doing so window by window hides its level, and scores worse."""
    from neuralforecast import NeuralForecast
    from neuralforecast.models import NHITS

    logging.getLogger("pytorch_lightning").setLevel(logging.ERROR)
    times, is_training = table.index, table.index < test_start(table)
    mean, deviation = table[is_training].mean(), table[is_training].std()
    frame = ((table - mean) / deviation).assign(
        holiday=holiday(times, *grid),
        weekend=(times.day_of_week >= 5).astype(float),
        **circle("hour", times.hour / HOURS),
        **circle("weekday", times.day_of_week / 7),
        **circle("year", times.day_of_year / 365.25),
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

    load, lags = table["load"], Lags(table.index)
    inputs, mean = tree_inputs(table, lags, test_start(table), *grid), lags.scale(load)
    target, is_test = 10 * lags.change(load) / mean, table.index >= test_start(table)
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
    return lags.last_day(load)[is_test] + mean[is_test] * model.predict(inputs[is_test]) / 10, seconds


PEERS = {"NHITS": nhits, "LightGBM": lightgbm}

if __name__ == "__main__":
    peer, path, output = sys.argv[1], Path(sys.argv[2]), Path(sys.argv[3])
    forecast, seconds = PEERS[peer](read_table(path), GRIDS[path.stem])
    forecast.rename("forecast").rename_axis("time").to_csv(output)
    output.with_suffix(".json").write_text(json.dumps({"seconds": seconds}))
