"""`swarmcast.fit` and `swarmcast.backtest`, with real workers on a tiny budget."""

import logging
from datetime import time
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

import swarmcast
from swarmcast import DataError, ForecastWarning, InputError, SettingsError
from swarmcast_pipelines.api.keywords import settings_of
from tests import made_up

BRIEFLY = {"workers": 1, "settings": {"training.max_steps": 100, "search.folds": 1}}
TABLE = made_up.table("2023-01-01", "2023-06-01", zone="Europe/Berlin")
LAST_DAY = TABLE["time"] >= "2023-05-31"
AS_EXPORTED = TABLE.assign(time=TABLE["time"] + pd.Timedelta(hours=1)).rename(columns={"time": "until", "load": "kW"})


@pytest.fixture(scope="module")
def forecaster():
    indexed = TABLE[~LAST_DAY].set_index("time")
    return swarmcast.fit(indexed, known=["temperature"], country="DE", issue_time="10:00", **BRIEFLY)


@pytest.fixture(scope="module")
def tested():
    meters = pd.concat([TABLE.assign(meter="$town$"), TABLE.assign(meter="farm", load=TABLE["load"] / 10)])
    return swarmcast.backtest(
        meters, test_start="2023-05-01", series="meter", known="Temperature", unit="$k^W$", **BRIEFLY
    )


def test_fit_learns_up_to_the_last_reading_and_forecasts_the_next_day(forecaster):
    forecast, actual = forecaster.predict(TABLE[~LAST_DAY], TABLE[LAST_DAY]), TABLE[LAST_DAY]
    assert repr(forecaster).endswith(
        "the next day at 10:00, in steps of 1h; 5 members, fitted on 2023-01-01 to 2023-05-30>"
    )
    assert list(forecast.columns) == ["time", "load", "q10", "q90", "mean"]
    assert list(forecast["time"]) == list(actual["time"])
    np.testing.assert_allclose(forecast["load"], actual["load"], rtol=0.08)


def test_the_unit_stands_in_a_backtest_and_on_its_axis(tested):
    label = tested.plot().axes[0].yaxis.label
    assert (label.get_text(), label.get_parse_math()) == ("load ($k^W$)", False)
    assert "$k^W$, against" in repr(tested)


def test_a_saved_forecaster_gives_the_same_forecast_and_reads_a_path(forecaster, tmp_path):
    forecaster.save(tmp_path / "saved")
    TABLE.to_parquet(path := tmp_path / "load.parquet")
    from_disk = swarmcast.Forecaster.load(tmp_path / "saved").issue(path, str(path), day="2023-05-31").table
    pd.testing.assert_frame_equal(from_disk, forecaster.predict(TABLE, TABLE, day="2023-05-31"))


def test_predict_reads_the_training_tables_own_columns_as_fit_did(forecaster):
    options = {"target": "kW", "stamps": "end", "known": "temperature", "country": "DE", "issue_time": "10:00"}
    own = swarmcast.fit(AS_EXPORTED[~LAST_DAY], **options, **BRIEFLY)
    expected = forecaster.predict(TABLE[~LAST_DAY], TABLE[LAST_DAY])
    history, future = AS_EXPORTED[~LAST_DAY], AS_EXPORTED.loc[LAST_DAY, ["until", "temperature"]]
    for tables in (
        (history, future),
        (history.set_index("until"), future.set_index("until")),
        (TABLE[~LAST_DAY], TABLE[LAST_DAY]),
    ):
        pd.testing.assert_frame_equal(own.predict(*tables), expected)
    with pytest.raises(InputError, match="history has no 'load'"):
        own.predict(history.set_index("until").drop(columns="kW"), future)
    with pytest.warns(ForecastWarning, match="has both 'load' and 'kW'"):
        own.predict(TABLE.assign(kW=1.1 * TABLE["load"]), TABLE[LAST_DAY])


def test_an_index_whose_name_says_that_it_marks_the_end_is_read_so_by_predict_too(forecaster):
    ending = AS_EXPORTED.rename(columns={"kW": "load", "until": "interval end"}).set_index("interval end")
    history, future = ending[:-24], ending[-24:].drop(columns="load")
    own = swarmcast.fit(history, known="temperature", country="DE", issue_time="10:00", **BRIEFLY)
    pd.testing.assert_frame_equal(own.predict(history, future), forecaster.predict(TABLE[~LAST_DAY], TABLE[LAST_DAY]))


def test_a_backtest_has_every_test_step_and_its_scores(tested):
    table = tested.table
    assert list(table.columns) == ["time", "series", "actual", "forecast", "q10", "q90", "mean"]
    assert list(table["time"]) == 2 * list(TABLE["time"][TABLE["time"] >= "2023-05-01"])
    assert (
        tested.scores.mae == tested.scores["mae"] == pytest.approx((table["forecast"] - table["actual"]).abs().mean())
    )
    assert tested.scores.skill > 0


def test_a_backtest_draws_the_series_and_days_that_are_asked_for(tested, tmp_path):
    from matplotlib import pyplot

    figure = tested.plot()
    figure.savefig(tmp_path / "plot.png")
    assert (figure.axes[0].get_title("left"), len(figure.axes[0].lines[0].get_xdata())) == ("$town$", 14 * 24)
    actual, _ = tested.plot("farm", start="2023-05-02", end="2023-05-03").axes[0].lines
    np.testing.assert_allclose(actual.get_ydata(), TABLE.set_index("time").loc["2023-05-02":"2023-05-03", "load"] / 10)
    pyplot.close("all")
    for asked, message in (
        ({"series": "mill"}, "no 'mill'"),
        ({"start": "2024-01-01"}, "2023-05-31"),
        ({"end": "soon"}, "must be days"),
    ):
        with pytest.raises(InputError, match=message):
            tested.plot(**asked)


@pytest.mark.parametrize(
    ("table", "keywords", "error", "message"),
    [
        ([1, 2], {}, DataError, "neither a path nor a pandas table"),
        ("absent.csv", {}, DataError, "absent.csv"),
        (TABLE.rename(columns={"load": "loads"}), {}, DataError, "'load'.*'loads'"),
        (pd.concat([TABLE, TABLE[:1].assign(load=1)]), {}, DataError, "twice"),
        (TABLE[:240], {}, DataError, "10.0 days of history, and 56 are needed"),
        (TABLE.assign(load=5.0), {}, DataError, "never changes"),
        (TABLE, {"known": ["temperture"]}, DataError, "nearest is 'temperature'"),
        (TABLE, {"contry": "DE"}, SettingsError, "contry is not a keyword. The nearest is country"),
        (TABLE, {"country": "Germany"}, SettingsError, "nearest is 'DE'"),
        (TABLE, {"issue_time": "7 am"}, SettingsError, "not a time of day"),
        (TABLE, {"steps": 3, "issue_time": "07:00"}, SettingsError, "no meaning for steps_ahead"),
        (TABLE, {"settings": {"training.epoch": 3}}, SettingsError, "nearest is training.epochs"),
        (TABLE, {"settings": {"split": {"test": 0.1}}}, SettingsError, "learns from all readings"),
        (TABLE, {"test_start": "2023-05-01"}, SettingsError, "Use swarmcast.backtest"),
        (TABLE.set_index("time")["load"][:240].rename("kW"), {}, DataError, "10.0 days of history"),
        (TABLE, {"settings": {"split.validation": "999d"}}, SettingsError, "nothing to train on"),
        (TABLE, {"settings": {"variants": {"a": {}}}}, SettingsError, "only in a project"),
        (TABLE, {"settings": {"weather.location": [52.5, 13.4]}}, SettingsError, "only in a project"),
        (TABLE.rename(columns={"load": "value"}), {}, DataError, "--target is the keyword `target`"),
        (TABLE, {"settings": ["seed=1"]}, SettingsError, "must be a dict"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_is_refused_with_its_cause(table, keywords, error, message):
    with pytest.raises(error, match=message) as caught:
        swarmcast.fit(table, **keywords)
    assert "params.yaml" not in str(caught.value)


@pytest.mark.parametrize(
    ("day", "message"), [("2024-01-01", "inside the data"), ("May", "test_start"), (None, "Give a day")]
)
def test_a_backtest_needs_a_day_inside_the_readings(day, message):
    with pytest.raises(SettingsError, match=message):
        swarmcast.backtest(TABLE, test_start=day)


def test_keywords_take_what_a_notebook_holds_and_a_section_of_settings_leaves_them_alone():
    keywords = {"known": TABLE.columns[2:3], "timezone": ZoneInfo("Asia/Tokyo"), "issue_time": time(7, 30)}
    keywords["test_start"] = pd.Timestamp("2023-05-01")
    settings = settings_of("backtest", keywords, {"task": {"quantiles": np.array([0.2])}}, with_test=True)
    assert (settings.covariates.known, settings.data.timezone) == (("temperature",), "Asia/Tokyo")
    assert (settings.task.issue_time, settings.task.quantiles) == ("07:30", (0.2, 0.5))
    assert str(settings.split.test_start) == "2023-05-01"


def test_a_forecaster_that_loses_to_a_naive_forecast_says_so_and_the_readers_notes_are_logged(caplog):
    week = np.random.default_rng(0).uniform(500, 1500, 168)
    weekly = made_up.table("2023-01-02", "2023-05-01").assign(load=np.tile(week, 17))
    with pytest.warns(ForecastWarning, match="NO BETTER"), caplog.at_level(logging.WARNING, "swarmcast"):
        swarmcast.fit(weekly, stamps="end", workers=1, settings={"training.max_steps": 1})
    assert "Pass it what `swarmcast.read` gives" in caplog.text
    caplog.clear()
    with pytest.raises(DataError, match="days of history"):
        swarmcast.fit(weekly[:240])
    assert caplog.text == ""
