"""Filters, forecasts without a past, upsampling, and the protocols that leak."""

import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import make_interp_spline

from swarmcast import SettingsError
from swarmcast.calendars import Calendar
from swarmcast.data.cleaning import Cleaning
from swarmcast.data.filtering import Filter
from swarmcast.data.panel import Covariates, Status
from swarmcast.data.prepared import Prepared
from swarmcast.data.splits import Split
from swarmcast.formats import cut_windows
from swarmcast.preparing import prepare
from swarmcast.tasks import Task
from swarmcast.windows.spline import spline
from tests import made_up

NEXT_STEP = Task(kind="steps_ahead")
UPSAMPLED = Task(kind="steps_ahead", upsampling=30)
SHUFFLED = {"test": 0.25, "validation": 0.15, "leaks": ["shuffled_split"]}


def filtered(table, filter, resolution="1h", **split):
    return prepare(
        made_up.readings(table, resolution),
        covariates=Covariates(),
        calendar=Calendar(),
        cleaning=Cleaning(outlier_jumps=None),
        split=Split(**split),
        filter=filter,
    )


def with_spikes():
    table = made_up.table()
    table.loc[[100, len(table) - 100], "load"] = 5000
    return table


def months():
    return made_up.table("1995-01-01", freq="MS")


def windows_of(prepared, task, lookback=1):
    return cut_windows(prepared.panel, prepared.preparation, task, lookback)


def inputs(windows, origins):
    gathered = windows.gather(origins)
    return np.concatenate([each.ravel() for each in (*gathered.batch, gathered.centre, gathered.scale)])


def test_other_days_are_neither_learnt_nor_scored_but_still_read(tmp_path):
    table = made_up.table(zone="Australia/Sydney")
    filtered(table, Filter(days=["mon", "fri"])).save(tmp_path / "prepared")
    prepared = Prepared.load(tmp_path / "prepared")
    windows = windows_of(prepared, Task())
    origins = windows.scorable_origins(prepared.periods.train, overlapping=True)
    assert set(windows.table(origins, {})["time"].dt.day_of_week) == {0, 4}
    tested = windows.table(windows.covering_origins(prepared.periods.test), {})
    assert tested["actual"].notna().equals(tested["time"].dt.day_of_week.isin([0, 4]))
    assert np.array_equal(inputs(windows, origins), inputs(windows_of(filtered(table, Filter()), Task()), origins))
    assert prepared.status_counts()["filled"] == 0


@pytest.mark.parametrize(("leaks", "dropped"), [([], 1), (["filtered_test"], 2)])
def test_extremes_leave_the_test_period_only_under_the_leaky_protocol(leaks, dropped):
    prepared = filtered(with_spikes(), Filter(sigmas=4), leaks=leaks)
    assert list(np.flatnonzero(prepared.panel.status == Status.FILTERED)) == [100, len(with_spikes()) - 100][:dropped]
    assert list(prepared.preparation.leaks) == leaks


@pytest.mark.parametrize("task", [NEXT_STEP, Task(kind="steps_ahead", steps=5), Task()])
def test_a_shuffled_split_scatters_its_shares_and_gives_no_step_twice(task):
    prepared = made_up.prepared(made_up.table(), **SHUFFLED)
    windows, periods = windows_of(prepared, task), prepared.periods
    train, validation, test, refit = (
        pd.Index(windows.table(windows.scorable_origins(period, overlapping=True), {})["time"])
        for period in (periods.train, periods.validation, periods.test, periods.before_test)
    )
    everything = train.append([validation, test])
    assert everything.is_unique
    assert [len(part) / len(everything) for part in (train, test)] == pytest.approx([0.6, 0.25], abs=0.01)
    assert set(refit) == {*train, *validation}
    assert test.min() < train[len(train) // 10] < train[-len(train) // 10] < test.max()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Split(leaks=["shuffled_split"]), "as shares"),
        (lambda: Split(**SHUFFLED | {"test": 0.9}), "leave some to train"),
        (lambda: Task(upsampling=30), "needs kind steps_ahead"),
        (lambda: filtered(with_spikes(), Filter(sigmas=3), **SHUFFLED), "Add filtered_test"),
        (lambda: filtered(months(), Filter(days=["mon"]), "1mo"), "no meaning for steps of 1mo"),
        (lambda: windows_of(made_up.prepared(made_up.table()), UPSAMPLED), "a day or longer"),
        (
            lambda: windows_of(made_up.prepared(made_up.table(), "1h", made_up.WEATHER), Task(reads_past=False)),
            "covariates.past would not be read",
        ),
    ],
)
def test_settings_that_contradict_each_other_are_refused(make, message):
    with pytest.raises((ValueError, SettingsError), match=message):
        make()


def test_without_a_past_only_the_forecast_steps_own_covariates_are_read():
    table, task = made_up.table(), Task(kind="steps_ahead", reads_past=False)

    def last_window(table):
        prepared = made_up.prepared(table, covariates=Covariates(known=["temperature"]))
        windows = windows_of(prepared, task)
        origins = windows.covering_origins(prepared.periods.test)[-1:]
        assert windows.gather(origins).batch.future.shape[-1] == windows.shape.future_features
        return inputs(windows, origins)

    other_past, other_now = table.copy(), table.copy()
    other_past.loc[len(table) - 500 : len(table) - 2, ["load", "temperature"]] *= 1.1
    other_now.loc[len(table) - 1, "temperature"] += 1
    assert np.array_equal(last_window(table), last_window(other_past))
    assert not np.array_equal(last_window(table), last_window(other_now))


def test_the_spline_is_scipys_quadratic_one():
    readings, positions = np.random.default_rng(0).normal(size=11), np.linspace(0, 10, 301)
    assert spline(readings, positions) == pytest.approx(make_interp_spline(np.arange(11), readings, k=2)(positions))


@pytest.mark.parametrize("leaks", [[], ["whole_series_spline"]])
def test_only_the_whole_series_spline_sees_the_month_that_is_forecast(leaks):
    table = months()
    month = len(table) - 20
    changed = table.copy()
    changed.loc[month:, ["load", "kiln"]] *= 1.2
    seen = []
    for each in (table, changed):
        prepared = made_up.prepared(each, "1mo", Covariates(past=["kiln"]), test=0.3, leaks=leaks)
        windows = windows_of(prepared, UPSAMPLED, 30)
        origins = windows.scorable_origins(prepared.periods.test, overlapping=True)
        slot = windows.slots.slot_of_step[month]
        earlier_targets = windows.actual(origins[origins[:, 1] < slot]).ravel()
        seen.append(np.concatenate([inputs(windows, origins[origins[:, 1] <= slot]), earlier_targets]))
    assert len(seen[0])
    assert np.array_equal(*seen) == (not leaks)


def test_the_leaky_window_is_the_thirty_days_before_on_the_spline_through_every_month():
    table = months()
    prepared = made_up.prepared(table, "1mo", test=0.3, leaks=["whole_series_spline"])
    windows = windows_of(prepared, UPSAMPLED, 30)
    gathered = windows.gather(windows.covering_origins(prepared.periods.test)[-20:-19])
    whole = make_interp_spline(np.arange(len(table)), table["load"], k=2)
    expected = whole(len(table) - 20 + np.arange(-30, 0) / 30)
    assert gathered.to_load(gathered.batch.past[..., :1]).ravel() == pytest.approx(expected, rel=1e-5)


def test_upsampling_multiplies_the_training_windows_and_scores_only_real_readings():
    prepared = made_up.prepared(months(), "1mo")
    plain, upsampled = windows_of(prepared, NEXT_STEP), windows_of(prepared, UPSAMPLED)

    def targets(windows, overlapping):
        return windows.actual(windows.scorable_origins(prepared.periods.validation, overlapping=overlapping))

    assert len(np.unique(targets(upsampled, True))) == 30 * len(targets(plain, True))
    assert np.array_equal(targets(upsampled, False), targets(plain, False))
