"""Kinds of day, given to forecasters that were trained without them."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from swarmcast import Forecaster, ForecastWarning
from swarmcast.calendars import Calendar
from swarmcast.clock import Duration
from swarmcast.data.panel import Status
from swarmcast.data.splits import Period
from swarmcast.errors import SettingsError
from swarmcast.evaluation.backtest import backtest
from swarmcast.evaluation.comparison import cleaned_as_trained
from swarmcast_models.walk_forward import walk_forward
from tests import made_up

SHUTDOWNS = ["2023-03-21..2023-03-22", "2023-04-11..2023-04-19", "2023-04-27"]
SCHOOL = ["2023-03-27..2023-03-31", "2023-04-25"]
KINDS = {"shutdown": SHUTDOWNS, "school holiday": SCHOOL}
RELEASED = Path(__file__).parent / "stored/release-0.1.0"


def is_listed(time, days):
    listed = [day for day, _ in Calendar(special_days=days).listed_days()]
    return np.isin(pd.DatetimeIndex(time).date, listed)


def with_kinds(local, left=0.3):
    time = pd.DatetimeIndex(local["time"])
    mornings = is_listed(time, SCHOOL) & (time.hour >= 7) & (time.hour < 13)
    return local.assign(load=local["load"] * np.select([is_listed(time, SHUTDOWNS), mornings], [left, 0.75], 1))


class Site:
    def __init__(self, learner, local):
        self.learner, self.table = learner, local
        self.forecaster = learner.forecaster.with_calendar(local, special_days=KINDS)

    def issue(self, day, forecaster=None, **options):
        return (forecaster or self.forecaster).issue(self.table, self.table, day=day, **options)

    def error(self, day):
        """The mean absolute error, as a share of the load on an ordinary day."""
        both = self.issue(day).table.merge(self.table, on="time")
        return (both["load_x"] - both["load_y"]).abs().mean() / 1000

    def cleaned(self, local):
        return cleaned_as_trained(self.forecaster, made_up.readings(local))


@pytest.fixture(scope="module")
def site(learner):
    return Site(learner("berlin"), with_kinds(learner("berlin").table))


@pytest.mark.parametrize("day", ["2023-04-11", "2023-04-19", "2023-04-27", "2023-04-25", "2023-04-20", "2023-04-21"])
def test_each_kind_and_the_days_after_a_shutdown_are_forecast_well(site, day):
    assert site.error(day) < 0.03
    assert not site.issue(day).warnings


def test_a_shutdown_to_nothing_is_forecast_and_does_not_drag_the_next_day_down(learner):
    site = Site(learner("berlin"), with_kinds(learner("berlin").table, left=0))
    assert site.error("2023-04-19") < 0.01
    assert site.error("2023-04-20") < 0.03
    assert site.issue("2023-04-19").table["q10"].min() == 0


def test_a_new_kind_is_forecast_like_a_day_off_with_a_warning(site):
    forecaster = site.forecaster.with_calendar(special_days=KINDS | {"strike": "2023-04-28"})
    site = Site(site.learner, pd.concat([site.table, made_up.table("2023-04-28", "2023-04-29", zone="Europe/Berlin")]))
    usual, strike = site.issue("2023-04-28"), site.issue("2023-04-28", forecaster)
    assert 0.75 < strike.table["load"].mean() / usual.table["load"].mean() < 0.95
    assert (strike.table["q90"] > usual.table["load"]).all()
    assert "of the kind 'strike', of which no working day has been learnt" in strike.warnings[0]


def test_named_days_are_kept_by_cleaning_but_their_faults_are_not(site):
    assert (cleaned_as_trained(site.learner.forecaster, made_up.readings(site.table)).status != Status.MEASURED).any()
    assert (site.cleaned(site.table).status == Status.MEASURED).all()

    faulty, wall = site.table.copy(), site.table["time"].dt.tz_localize(None)
    is_spike, is_dead = wall == "2023-04-12 10:00", wall.between("2023-03-30 08:00", "2023-03-30 20:00")
    faulty.loc[is_spike, "load"], faulty.loc[is_dead, "load"] = 50_000, 0
    assert ((site.cleaned(faulty).status[0] != Status.MEASURED) == (is_spike | is_dead)).all()


def test_no_reading_after_the_issue_time_reaches_a_forecast_through_an_effect(site):
    is_later = site.table["time"].dt.tz_localize(None) >= "2023-04-11 10:00"
    other = Site(site.learner, site.table.assign(load=site.table["load"] * np.where(is_later, 1.5, 1)))
    assert other.forecaster.manifest != site.forecaster.manifest
    pd.testing.assert_frame_equal(other.issue("2023-04-12").table, site.issue("2023-04-12").table)


def test_updates_learn_a_kind_and_give_the_backtests_forecast(site, tmp_path):
    local = site.learner.until("2023-04-13", site.table)
    panel = site.cleaned(local)
    period = Period(start=site.forecaster.learnt_until, end=panel.times[-1] + pd.Timedelta(hours=1))
    record = walk_forward(site.forecaster, panel, period, every=Duration.parse("1d")).record
    tested = backtest(site.forecaster, panel, period, record)

    unlearnt = site.learner.forecaster.with_calendar(special_days=KINDS)
    unlearnt.update(site.learner.until("2023-04-11 10:00", local)).save(tmp_path)
    served = site.issue("2023-04-12", Forecaster.load(tmp_path)).table
    last_day = tested.table.tail(24)
    assert served[["load", "q10"]].to_numpy() == pytest.approx(last_day[["forecast", "q10"]].to_numpy(), rel=1e-4)
    # What it is scored on, and against, is the load as it was.
    assert last_day["actual"].tolist() == local["load"].tail(24).tolist()
    assert tested.naive["yesterday_again"][-24] == local["load"].iloc[-48]


def test_with_late_readings_each_lead_day_has_the_effects_that_were_known_at_its_issue_time(learner):
    site = Site(learner("late"), with_kinds(learner("late").table))
    weather = site.table.drop(columns=["load", "kiln"])

    def issue(now):
        history = site.learner.until(pd.Timestamp(now) - pd.Timedelta(days=2), site.table)
        return site.forecaster.issue(history, weather, issued_at=now)

    assert "2023-03-21 is of the kind 'shutdown'" in issue("2023-03-20 10:00").warnings[0]
    both = issue("2023-04-17 10:00").table.merge(site.table, on="time")
    by_day = (both["load_x"] - both["load_y"]).abs().groupby(both["time"].dt.day).mean()
    assert (by_day.index.tolist(), by_day.max() < 40) == ([18, 19, 20], True)


def test_each_series_has_its_own_effect_and_the_total_follows(learner):
    local = learner("meters").table
    is_shut = is_listed(local["time"], SHUTDOWNS)
    site = Site(learner("meters"), local.assign(load=local["load"] - 400 * (is_shut & (local["series"] == "solar"))))
    forecast = site.issue("2023-04-27", total=True)
    both = forecast.table.merge(site.table, on=["time", "series"])
    assert (both["load_x"] - both["load_y"]).abs().groupby(both["series"]).mean().max() < 40
    assert forecast.total["load"].to_numpy() == pytest.approx(forecast.values["load"].sum(axis=0))


def test_days_far_from_a_forecast_leave_it_as_it_was(learner):
    berlin = learner("berlin")
    changed = berlin.forecaster.with_calendar(special_days=["2023-06-06", {"shutdown": "2023-06-07"}])
    before, after = (
        each.predict(berlin.table, berlin.table, day="2023-04-26") for each in (berlin.forecaster, changed)
    )
    pd.testing.assert_frame_equal(before, after, rtol=1e-12)
    assert changed.with_calendar(special_days=[]).manifest == berlin.forecaster.manifest


def test_past_days_without_their_readings_are_warned_of(learner):
    with pytest.warns(ForecastWarning, match="Give them as history"):
        learner("berlin").forecaster.with_calendar(special_days={"shutdown": "2023-02-07"})


def test_format_1_takes_named_days_as_holidays_and_gains_no_key(tmp_path):
    released = Forecaster.load(RELEASED / "quarter-hours")
    released.save(tmp_path / "before")
    with pytest.warns(ForecastWarning, match="takes those days as holidays"):
        released.with_calendar(special_days={"shutdown": "2030-01-08"}).save(tmp_path / "after")
    before, after = (json.loads((tmp_path / each / "forecaster.json").read_text()) for each in ("before", "after"))
    before["preparation"]["calendar"]["special_days"] = ["2030-01-08"]
    assert after == before


def test_kinds_are_refused_for_months(trained):
    with pytest.raises(SettingsError, match="steps of a day or shorter"):
        trained("months").forecaster.with_calendar(special_days={"shutdown": "2030-01-08"})
