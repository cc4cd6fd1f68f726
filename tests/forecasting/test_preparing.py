import numpy as np
import pandas as pd
import pytest

from swarmcast import DataError, SettingsError, read
from swarmcast.calendars import Calendar
from swarmcast.data.panel import Status
from swarmcast.data.prepared import Prepared
from swarmcast.sample import SAMPLE
from tests import made_up


def marked(prepared, status):
    return [prepared.panel.clock.show(time) for time in prepared.panel.times[prepared.panel.status[0] == status]]


def test_the_samples_clock_change_quirks_are_found_with_or_without_its_zone():
    autumn = ["2012-10-28 01:00", "2013-10-27 01:00", "2014-10-26 01:00"]
    spring = ["2012-03-25 01:00", "2013-03-31 01:00", "2014-03-30 01:00"]
    fixed, zoned = (made_up.prepared(read(SAMPLE, timezone=zone)) for zone in (None, "Europe/Lisbon"))
    assert marked(fixed, Status.CLOCK_CHANGE) == sorted(autumn + spring)
    assert marked(zoned, Status.CLOCK_CHANGE) == marked(zoned, Status.MISSING) == autumn
    assert marked(fixed, Status.OUTLIER) == marked(zoned, Status.OUTLIER) == []


def test_spikes_and_dropouts_are_outliers_but_a_heat_wave_is_not():
    table = made_up.table()
    table.loc[5000, "load"], table.loc[6000:6001, "load"] = 9000, 0
    table.loc[7000:7071, "load"] *= 1 + 0.7 * np.sin(np.linspace(0, np.pi, 72))
    assert list(np.flatnonzero(made_up.prepared(table).panel.status[0])) == [5000, 6000, 6001]


def test_a_households_peaks_survive():
    table, rng = made_up.table(), np.random.default_rng(0)
    table["load"] = 0.1 + rng.exponential(1, len(table)) * (rng.random(len(table)) < 0.2)
    assert not made_up.prepared(table).panel.status.any()


def test_the_start_of_a_gap_is_filled_from_the_past_and_never_trusted():
    table = made_up.table()
    panel, load = made_up.prepared(table.drop(range(100, 105))).panel, table["load"].to_numpy()
    np.testing.assert_allclose(panel.load[0, 100:103], load[99] + load[76:79] - load[75])
    assert np.isnan(panel.load[0, 103:105]).all()
    assert np.isnan(panel.trusted_load()[0, 100:105]).all()


def test_cleaning_never_looks_ahead():
    table = made_up.table().drop(range(8998, 9001))
    changed = table.assign(load=table["load"].where(table.index < 9000, -5e4))
    before, after = made_up.prepared(table).panel, made_up.prepared(changed).panel
    np.testing.assert_array_equal(before.load[0, :9001], after.load[0, :9001])


def test_what_is_fitted_comes_from_training_rows_only():
    table = made_up.table()
    original = made_up.prepared(table, covariates=made_up.WEATHER)
    table.loc[table["time"] >= original.periods.train.end.tz_localize(None), ["load", "temperature"]] *= 3
    changed = made_up.prepared(table, covariates=made_up.WEATHER).preparation
    # Holiday effects run up to the test period, and each reaches only the years after it.
    assert changed.model_copy(update={"holiday_effects": original.preparation.holiday_effects}) == original.preparation


@pytest.mark.parametrize(
    ("split", "validation", "test"),
    [
        ({}, "2023-03-02 to 2023-03-21", "2023-03-22 to 2023-04-10"),
        ({"test": "14d", "validation": 0.1}, "2023-03-18 to 2023-03-27", "2023-03-28 to 2023-04-10"),
        ({"test_start": "2023-04-01", "validation": "1w"}, "2023-03-25 to 2023-03-31", "2023-04-01 to 2023-04-10"),
    ],
)
def test_periods_follow_each_other_in_whole_local_days(split, validation, test):
    prepared = made_up.prepared(made_up.table("2023-01-01", "2023-04-11", zone="Europe/Berlin"), **split)
    periods, clock = prepared.periods, prepared.panel.clock
    assert (periods.validation.show(clock), periods.test.show(clock)) == (validation, test)
    assert periods.train.end == periods.validation.start


@pytest.mark.parametrize("day", ["2030-01-01", "2001-01-01", "2022-10-05"])
def test_a_test_start_that_does_not_fit_the_data_is_refused(day):
    with pytest.raises(SettingsError, match=r"split\.test_start"):
        made_up.prepared(made_up.table(), test_start=day)


def test_a_reading_off_the_grid_is_refused():
    table = made_up.table()
    table.loc[10, "time"] += pd.Timedelta(minutes=7)
    with pytest.raises(DataError, match="2022-10-01 10:07 is not on the grid"):
        made_up.prepared(table)


@pytest.mark.parametrize("case", ["berlin", "meters", "months"])
def test_prepared_data_is_the_same_after_saving(tmp_path, case):
    prepared = made_up.prepared(*made_up.CASES[case]()[:3])
    prepared.save(tmp_path / "prepared")
    loaded = Prepared.load(tmp_path / "prepared")
    assert (loaded.preparation, loaded.periods) == (prepared.preparation, prepared.periods)
    for name in ("times", "series", "load", "status", "covariates"):
        np.testing.assert_array_equal(getattr(loaded.panel, name), getattr(prepared.panel, name))


def test_holidays_come_from_the_country_the_subdivision_and_the_users_list():
    days = pd.DatetimeIndex(["2024-01-01", "2024-01-06", "2024-02-12", "2024-02-13"])
    assert list(Calendar(country="de").is_holiday(days)) == [True, False, False, False]
    bavaria = Calendar(country="DE", subdivision="BY", special_days=["2024-02-12"])
    assert list(bavaria.is_holiday(days)) == [True, True, True, False]


def test_a_dead_meters_zeros_are_never_trusted():
    table = made_up.table()
    table.loc[6000:6299, "load"] = 0
    assert list(np.flatnonzero(made_up.prepared(table).panel.status[0])) == list(range(6000, 6300))


def test_the_zeros_of_a_plant_that_rests_at_weekends_are_trusted():
    table = made_up.table()
    table.loc[table["time"].dt.day_of_week >= 5, "load"] = 0
    assert not made_up.prepared(table).panel.status.any()


def test_a_covariate_that_is_constant_in_training_is_not_blown_up():
    (moments, _) = made_up.prepared(
        made_up.table().assign(temperature=0.3), covariates=made_up.WEATHER
    ).preparation.scaling.covariates
    assert moments.deviation == 1


def test_a_covariate_that_stops_is_refused():
    table = made_up.table()
    table.loc[8000:, "temperature"] = np.nan
    with pytest.raises(DataError, match=r"'temperature' is missing for \d+% of the test period"):
        made_up.prepared(table, covariates=made_up.WEATHER)


def test_a_year_of_months_is_twelve_across_a_leap_year():
    prepared = made_up.prepared(made_up.table("2005-01-01", "2022-01-01", freq="MS"), "1mo")
    assert prepared.periods.validation.show(prepared.panel.clock) == "2020-01-01 to 2020-12-31"
