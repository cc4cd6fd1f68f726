"""What networks are told about the weather and the kind of day."""

from datetime import UTC, date, datetime

import numpy as np
import pytest

from swarmcast.calendars import Calendar
from swarmcast.clock import Clock
from swarmcast.formats import FORMATS, cut_windows
from swarmcast.formats.v1.calendar_features import KIND_OF_DAY, day_features
from swarmcast.formats.v1.known_covariates import KnownCovariates
from swarmcast.tasks import Task
from tests import made_up

HOLIDAY, LOST_WORKDAY, BRIDGE, OBSERVED, EFFECT, CHRISTMAS_WEEK = 11, 12, 15, 16, 17, KIND_OF_DAY - 1
OCTOBER = datetime(2021, 10, 1, tzinfo=UTC)


def features(day, calendar, effects=()):
    year = np.datetime64(day, "Y")
    return day_features(year, year, calendar, effects)[(np.datetime64(day) - year).astype(int)]


@pytest.mark.parametrize(
    ("day", "country", "flags"),
    [
        ("2023-11-23", "US", {HOLIDAY, LOST_WORKDAY}),
        ("2023-11-27", "US", set()),
        ("2023-05-19", "DE", {BRIDGE}),
        ("2022-05-01", "DE", {HOLIDAY}),
        ("2023-02-21", "PT", {OBSERVED}),
        ("2023-12-28", "DE", {CHRISTMAS_WEEK}),
        ("2024-01-02", "DE", {CHRISTMAS_WEEK}),
        ("2024-01-03", "DE", set()),
        ("2023-04-21", "SA", {HOLIDAY}),  # A Friday, which is the weekend there.
    ],
)
def test_a_day_is_described_by_its_country_s_calendar(day, country, flags):
    row = features(day, Calendar(country=country))
    assert {flag for flag in (HOLIDAY, LOST_WORKDAY, BRIDGE, OBSERVED, CHRISTMAS_WEEK) if row[flag]} == flags
    assert row[:7].argmax() == date.fromisoformat(day).weekday()


def test_a_holiday_is_expected_to_differ_from_the_others_as_it_did_in_earlier_years_only():
    effects = ((date(2021, 10, 11), -0.1), (date(2021, 11, 25), -0.7), (date(2022, 11, 24), 3.0))
    expected = {"2021-11-25": 0, "2022-10-10": 0.3 / 1.5, "2022-11-24": -0.3 / 1.5, "2022-11-25": 0}
    found = {day: features(day, Calendar(country="US"), effects)[EFFECT] for day in expected}
    assert found == pytest.approx(expected)


def test_holiday_effects_are_measured_before_the_test_period():
    table = made_up.table().assign(load=lambda table: 1000 + 100 * (table["time"].dt.hour % 2))
    table.loc[table["time"].dt.strftime("%m-%d").isin(["12-26", "05-01"]), "load"] -= 25
    effects = dict(made_up.prepared(table, test_start="2023-04-20", validation="14d").preparation.holiday_effects)
    assert effects[date(2022, 12, 26)] == pytest.approx(-25 / 50, rel=0.01)
    assert effects[date(2022, 10, 3)] == 0
    assert max(effects) < date(2023, 4, 20)


def test_moving_means_follow_their_half_lives_and_skip_the_hours_after_the_issue_time():
    layout = FORMATS[1].layout(Task(issue_time="10:00"), Clock(resolution="1h", timezone=None))
    values = np.random.default_rng(0).normal(size=(1, 600, 1)).astype(np.float32)
    values[0, 450] = np.nan
    ahead = 500 + np.arange(24)[None]
    _, conditions = KnownCovariates(values, layout).at(np.array([[0]]), np.dstack([ahead, ahead - 48, ahead - 168]))

    def mean(slots, at, half_life):
        slots = slots[slots != 450]
        return np.average(values[0, slots, 0], weights=0.5 ** ((at - slots) / half_life))

    for column, half_life in enumerate((2, 8, 36), start=1):
        assert conditions[0, 9, 0, column] == pytest.approx(mean(np.r_[358:486, 500:510], 509, half_life), abs=1e-5)
        assert conditions[0, 9, 1, column] == pytest.approx(mean(np.r_[334:462], 461, half_life), abs=1e-5)


def test_the_conditions_of_a_lag_are_those_of_the_step_that_it_repeats():
    prepared = made_up.prepared(made_up.table(), covariates=made_up.WEATHER)
    windows = cut_windows(prepared.panel, prepared.preparation, Task())
    conditions = windows.gather(windows.covering_origins(prepared.periods.test)[:8]).batch.conditions
    for lag, days_back in enumerate((1, 2, 7), start=1):
        # The moving means differ only in how far back their faint tail reaches.
        np.testing.assert_allclose(conditions[7, :, lag], conditions[7 - days_back, :, 0], atol=0.1)
        np.testing.assert_array_equal(conditions[7, :, lag, 0], conditions[7 - days_back, :, 0, 0])


def test_no_input_of_a_validation_day_depends_on_later_load():
    table = made_up.table("2020-01-01", "2023-01-01")
    later = table.assign(load=table["load"].mask(table["time"] >= "2021-10-01", 1.2 * table["load"]))
    batches = []
    for each in (table, later):
        prepared = made_up.prepared(each, test_start="2022-06-01", validation="365d")
        windows = cut_windows(prepared.panel, prepared.preparation, Task())
        origins = windows.covering_origins(prepared.periods.validation)
        batches.append(windows.gather(origins[origins[:, 1] < windows.slots.starting_at(OCTOBER)]).batch)
    for before, after in zip(*batches, strict=True):
        np.testing.assert_array_equal(before, after)
