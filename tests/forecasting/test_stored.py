"""Forecasters that earlier code stored. Their files are never regenerated: a failure here breaks users' champions.

`stored/make_forecasters.py` adds those of a new release.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import swarmcast
from tests.forecasting.stored.asking import answer, released_answers, requests_of

STORED = Path(__file__).with_name("stored")
REQUESTS = {
    f"{folder.parent.name}/{folder.name}: {name}": (folder, name)
    for folder in sorted(file.parent for file in STORED.glob("release-*/*/forecaster.json"))
    for name in requests_of(folder)
}
TOLERANCE = 3e-6
"""Of a series' largest forecast, since net load passes through zero. Other CPUs round float32 differently."""
TOTAL_SOON_AFTER_THE_FIT = "release-0.1.0/several-series: total soon after the fit"


@pytest.mark.parametrize("folder", sorted(STORED.glob("format-*")), ids=lambda folder: folder.name)
def test_a_stored_forecaster_still_gives_the_same_forecast(folder):
    table, expected = pd.read_csv(folder / "readings.csv.gz"), pd.read_csv(folder / "forecast.csv")
    forecaster, days = swarmcast.Forecaster.load(folder), expected["time"].str[:10].unique()
    forecast = pd.concat([forecaster.issue(table, table, day=day).table for day in days], ignore_index=True)
    assert [time.isoformat() for time in forecast["time"]] == list(expected["time"])
    pd.testing.assert_frame_equal(forecast.drop(columns=["time", "mean"]), expected.drop(columns="time"), rtol=1e-5)


@pytest.mark.parametrize("request_name", REQUESTS)
def test_a_released_forecaster_answers_as_it_did_in_its_release(request_name):
    now, released = both_answers(request_name)
    for label in ("refused", "day", "fallback"):
        assert now.get(label) == released.get(label)
    if not released["refused"]:
        if "mean" not in released["table"]:
            assert list(now["table"]) == [*released["table"], "mean"]
            assert np.isfinite(now["table"].pop("mean")).all()
        assert_same_forecast(now["table"], released["table"])
        assert (now["total"] is None) == (released["total"] is None)
    if released.get("total"):
        columns = ["time", "load"] if request_name == TOTAL_SOON_AFTER_THE_FIT else released["total"]
        assert_same_forecast(*({name: each["total"][name] for name in columns} for each in (now, released)))


def test_a_total_soon_after_the_fit_has_a_wider_interval_than_in_the_release():
    """The release also learnt it from days that were fitted to, which made it too narrow."""
    now, released = (
        np.subtract(each["total"]["q90"], each["total"]["q10"]) for each in both_answers(TOTAL_SOON_AFTER_THE_FIT)
    )
    assert (now > 1.2 * released).all()


def both_answers(request_name):
    folder, name = REQUESTS[request_name]
    return answer(folder, requests_of(folder)[name]), released_answers(folder)[name]


def assert_same_forecast(now, released):
    assert list(now) == list(released)
    assert (now["time"], now.get("series")) == (released["time"], released.get("series"))
    series = np.array(released.get("series", [""] * len(released["time"])))
    largest = pd.Series(released["load"]).abs().groupby(series).transform("max").to_numpy()
    for name in released.keys() - {"time", "series"}:
        np.testing.assert_allclose(now[name] / largest, released[name] / largest, rtol=0, atol=TOLERANCE, err_msg=name)
