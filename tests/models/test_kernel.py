"""What the kernel member has beyond the contract of every member."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

from swarmcast.data.panel import Covariates
from swarmcast.errors import SettingsError
from swarmcast.formats import cut_windows
from swarmcast.members.choices import KernelChoices
from swarmcast.members.member import Inputs
from swarmcast.tasks import Task
from swarmcast_models.members import TRAINERS, UPDATERS
from swarmcast_models.members.trainer import MemberOptions
from swarmcast_models.other_members import refit_member
from tests import learners, made_up

MORNING = Task(issue_time="08:00")
KNOWN = Covariates(known=["temperature"])


def with_cooling(freq="1h"):
    """Its load grows with the square of the heat, but only in the afternoons."""
    times = pd.date_range("2022-01-01", "2022-09-01" if freq == "1h" else "2022-04-01", freq=freq, inclusive="left")
    rng, days = np.random.default_rng(0), (times - times[0]) / pd.Timedelta(days=1)
    temperature = np.interp(days, np.arange(400), rng.normal(20, 5, 400))
    afternoon = np.exp(-(((days % 1 * 24 - 15) / 4) ** 2))
    load = 1000 + 100 * afternoon + 3 * afternoon * np.maximum(temperature - 18, 0) ** 2 + rng.normal(0, 2, len(times))
    return pd.DataFrame({"time": times, "load": load, "temperature": temperature})


@cache
def fitted(kind="kernel", freq="1h", choices=None):
    prepared = made_up.prepared(with_cooling(freq), freq, KNOWN)
    return prepared, refit_member(kind, prepared, MORNING, MemberOptions(choices=choices), seed=0)


def inputs_of(prepared, panel=None, rows=slice(None)):
    windows = cut_windows(panel or prepared.panel, prepared.preparation, MORNING)
    return Inputs.gather(windows, windows.scorable_origins(prepared.periods.test, overlapping=False)[rows])


def error_of(prepared, member):
    inputs = inputs_of(prepared)
    return np.nanmean(np.abs(member.forecast(inputs)[..., 0] - inputs.actual()) * inputs.scaled.scale[:, None])


def test_it_learns_an_answer_that_bends_with_weather_and_hour_better_than_the_trees():
    assert error_of(*fitted()) < 0.85 * error_of(*fitted("trees"))


def test_steps_shorter_than_its_points_share_a_response():
    prepared, member = fitted(freq="5min")
    blind = fitted(freq="5min", choices=KernelChoices(ignores=["temperature"]))[1]
    assert error_of(prepared, member) < 0.4 * error_of(prepared, blind)


def with_missing(column, hours_before):
    """The forecast of one day, with the table as it is and without a column in these hours before that day."""
    prepared, member = fitted()
    table = with_cooling()
    start = pd.Timestamp(prepared.periods.test.start).tz_localize(None) + pd.Timedelta(days=10)
    is_missing = ((start - table["time"]) / pd.Timedelta(hours=1)).between(*hours_before)
    panel = made_up.prepared(table.assign(**{column: table[column].mask(is_missing)}), "1h", KNOWN).panel
    inputs = [inputs_of(prepared, each, slice(10, 11)) for each in (None, panel)]
    return [each.scaled.to_load(member.forecast(each)) for each in inputs]


@pytest.mark.parametrize(("column", "hours_before"), [("temperature", (1, 16)), ("load", (40, 110))])
def test_missing_weather_after_the_issue_time_or_missing_days_of_load_move_it_little(column, hours_before):
    whole, lacking = with_missing(column, hours_before)
    assert 0 < np.abs(lacking / whole - 1).max() < 0.02


def test_its_weekly_updates_learn_each_day_once(learner, monkeypatch):
    case, learnt, update = learner("berlin"), [], UPDATERS["kernel"].update

    def recorded(member, data):
        learnt.extend(data.windows.slots.days[data.new()[0][:, 1]].astype(str))
        return update(member, data)

    monkeypatch.setattr(UPDATERS["kernel"], "update", recorded)
    case.forecaster.update(case.until("2023-04-05"))
    assert learnt == list(pd.date_range(learners.TEST_START, periods=14).astype(str))


def test_alone_it_is_refused_for_a_task_that_is_not_day_ahead():
    settings = {"task": {"kind": "steps_ahead", "steps": 5}, "ensemble": {"members": ["kernel"]}}
    with pytest.raises(SettingsError, match=f"kernel needs {TRAINERS['kernel'].needs}. Add network"):
        learners.Learner(learners.table(), "1h", made_up.WEATHER, settings, test_start=learners.TEST_START)
