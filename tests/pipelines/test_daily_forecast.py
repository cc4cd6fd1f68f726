"""The forecast of `swarmcast daily`, whatever state the readings are in."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from swarmcast import Forecaster
from swarmcast.clock import Clock
from swarmcast.errors import DataError
from swarmcast.reading.runs import ISSUED, WeatherRuns
from swarmcast.schedule import Schedule
from swarmcast.tasks import Task
from swarmcast_pipelines.operations.daily import repeating
from swarmcast_pipelines.operations.daily.forecasting import best_forecast
from swarmcast_pipelines.project import Project
from tests import made_up

DAY = pd.Timedelta(days=1)
TEN = pd.Timestamp("2023-04-24 10:00", tz="Europe/Berlin").tz_convert("UTC")
MIDNIGHT = pd.Timestamp("2023-04-25", tz="UTC")


def forecast_of(case, at, *, late=0 * DAY, table=None, total=False):
    readings = made_up.readings(case.table if table is None else table).arrived_by(at - late, ["kiln"])
    return best_forecast(case.forecaster, readings, at, total=total)


def error_of(forecast, case):
    both = forecast.table.merge(case.table, on=[name for name in ("time", "series") if name in case.table])
    return (both["load_x"] - both["load_y"]).abs().mean()


def width(forecast):
    return (forecast.values["q90"] - forecast.values["q10"]).mean(axis=1)


def test_with_all_its_inputs_it_is_the_forecast_of_a_request(learner):
    berlin = learner("berlin")
    forecast = forecast_of(berlin, TEN)
    pd.testing.assert_frame_equal(forecast.table, berlin.forecaster.predict(berlin.table, berlin.table, issued_at=TEN))
    assert forecast.warnings == ()


@pytest.mark.parametrize("days", [10, 33])
def test_stale_readings_give_a_labelled_forecast_that_still_follows_the_weather(learner, days):
    berlin = learner("berlin")
    forecast = forecast_of(berlin, TEN, late=days * DAY)
    (label,) = forecast.fallback
    assert "The readings are stale" in label.reason
    assert forecast.warnings[0] == str(label)
    assert (str(forecast.day), forecast.readings_until) == ("2023-04-25", TEN - days * DAY)
    assert error_of(forecast, berlin) < 40
    assert width(forecast) > 1.5 * width(forecast_of(berlin, TEN))
    assert forecast.daily["energy_q10"].isna().all()


def test_years_after_the_last_reading_the_same_season_stands_in(trained):
    plain, at = trained("plain"), pd.Timestamp("2027-02-10", tz="UTC")
    forecast = forecast_of(plain, at)
    assert "those of 209 weeks earlier" in forecast.fallback[0].reason
    then = forecast_of(plain, at - 209 * 7 * DAY)
    assert forecast.values["load"] == pytest.approx(then.values["load"], rel=0.02)


def test_a_forecaster_that_bridges_nothing_gets_stand_ins_after_a_day(learner):
    berlin = learner("berlin")
    own = berlin.forecaster
    unbridged = Forecaster(own.manifest.model_copy(update={"leads": None}), own.ensemble.members, own.state)
    forecast = forecast_of(SimpleNamespace(table=berlin.table, forecaster=unbridged), TEN, late=DAY)
    assert "those of 1 week earlier" in forecast.fallback[0].reason
    assert error_of(forecast, berlin) < 40


def test_missing_weather_gives_a_labelled_forecast(learner):
    berlin = learner("berlin")
    forecast = forecast_of(berlin, TEN, table=berlin.table[berlin.table["time"] < TEN])
    assert [label.method for label in forecast.fallback] == ["covariates_repeated"]


def test_an_old_weather_run_is_used_with_a_warning(learner):
    berlin = learner("berlin")
    readings = made_up.readings(berlin.table).arrived_by(TEN, ["kiln"])
    run = readings.table.loc[readings.table["time"] >= TEN - 3 * DAY, ["time", "temperature"]]
    for age, count in ((3 * DAY, 1), (DAY / 4, 0)):
        runs = WeatherRuns.from_table(run.assign(**{ISSUED: TEN - age}))
        forecast = best_forecast(berlin.forecaster, replace(readings, runs=runs), TEN, total=False)
        assert not forecast.fallback
        assert sum("The latest weather run is old" in each for each in forecast.warnings) == count


def test_one_stale_meter_leaves_the_others_forecast_as_it_is_and_widens_the_total(learner):
    meters = learner("meters")
    is_lost = (meters.table["series"] == "solar") & (meters.table["time"] >= "2023-04-05")
    usual, forecast = (forecast_of(meters, MIDNIGHT, table=each) for each in (meters.table, meters.table[~is_lost]))
    town = forecast.series.index("town")
    assert [label.series for label in forecast.fallback] == ["solar"]
    assert forecast.values["load"][town] == pytest.approx(usual.values["load"][usual.series.index("town")], rel=1e-5)

    usual, summed = (forecast_of(meters, MIDNIGHT, table=t, total=True).total for t in (None, meters.table[~is_lost]))
    assert (summed["q90"] - summed["q10"]).mean() > (usual["q90"] - usual["q10"]).mean()


def test_meters_that_have_left_or_only_just_joined_are_named_and_stop_no_other(learner):
    meters = learner("meters")
    table = meters.table[(meters.table["series"] == "town") | (meters.table["time"] < "2023-02-01")]
    joined = table[table["time"].between("2023-04-24 20:00", "2023-04-26")].assign(series="new")
    forecast = forecast_of(meters, MIDNIGHT, table=pd.concat([table, joined], ignore_index=True))
    assert forecast.series == ("town",)
    assert {
        "Not forecast, with too few readings so far: 'new'.",
        "Not forecast, with no reading for over 8 weeks: 'solar'.",
    } <= set(forecast.warnings)


def test_a_forecast_of_the_next_steps_has_stand_ins_too(learner):
    steps = learner("steps")
    forecast = forecast_of(steps, TEN, late=20 * DAY)
    assert (forecast.times[0], len(forecast.times)) == (TEN, 5)
    assert "stale" in forecast.fallback[0].reason
    assert np.isfinite(forecast.values["load"]).all()


def test_it_warns_of_a_run_before_the_trained_issue_time_and_of_a_look_back(learner):
    berlin = learner("berlin")
    assert "lacks 3h of readings at this hour" in forecast_of(berlin, TEN - DAY / 8).warnings[-1]
    assert "this is a look back" in forecast_of(berlin, TEN - 49 * DAY + DAY / 24).warnings[-1]


def test_an_issue_time_before_the_readings_is_refused(learner):
    with pytest.raises(DataError, match="too few readings before the issue time, 2020-01-01"):
        forecast_of(learner("berlin"), pd.Timestamp("2020-01-01", tz="UTC"))


@pytest.mark.parametrize(
    ("issue_time", "start", "is_issued", "expected"),
    [
        ("07:00", "2023-03-24 06:00", False, ["03-24 07:00", "03-25 07:00", "03-26 07:00"]),
        ("07:00", "2023-03-24 09:00", False, ["03-24 09:00", "03-25 07:00", "03-26 07:00"]),
        ("07:00", "2023-03-24 09:00", True, ["03-25 07:00", "03-26 07:00", "03-27 07:00"]),
        ("24:00", "2023-03-25 09:00", False, ["03-26 00:00", "03-27 00:00", "03-28 00:00"]),
    ],
)
def test_repeating_follows_the_local_issue_time_and_makes_up_for_a_missed_one(
    monkeypatch, tmp_path, issue_time, start, is_issued, expected
):
    clock, project = Clock(resolution="1h", timezone="Europe/Berlin"), Project(tmp_path)
    moments = [pd.Timestamp(start, tz=clock.timezone)]
    monkeypatch.setattr(repeating, "_schedule", lambda _: Schedule.of(Task(issue_time=issue_time), clock))
    monkeypatch.setattr(repeating, "now", lambda _: moments[-1])
    monkeypatch.setattr(repeating, "sleep", lambda seconds: moments.append(moments[-1] + pd.Timedelta(seconds, "s")))
    if is_issued:
        project.forecasts.mkdir()
        (project.forecasts / "2023-03-25.csv").touch()
    runs = [f"{moments[-1]:%m-%d %H:%M}" for _ in zip(expected, repeating.issue_times(project), strict=False)]
    assert runs == expected
