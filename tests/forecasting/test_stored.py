"""Forecasters that earlier code stored. Their files are never regenerated: a failure here breaks users' champions."""

from pathlib import Path

import pandas as pd
import pytest

import swarmcast


@pytest.mark.parametrize("folder", sorted(Path(__file__).with_name("stored").iterdir()), ids=lambda folder: folder.name)
def test_a_stored_forecaster_still_gives_the_same_forecast(folder):
    table, expected = pd.read_csv(folder / "readings.csv.gz"), pd.read_csv(folder / "forecast.csv")
    forecaster, days = swarmcast.Forecaster.load(folder), expected["time"].str[:10].unique()
    forecast = pd.concat([forecaster.issue(table, table, day=day).table for day in days], ignore_index=True)
    assert [time.isoformat() for time in forecast["time"]] == list(expected["time"])
    pd.testing.assert_frame_equal(forecast.drop(columns="time"), expected.drop(columns="time"), rtol=1e-5)
