from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from swarmcast.data.cleaning import Cleaning, SeriesProfile
from swarmcast.data.panel import Panel, Status
from swarmcast.formats.v1 import cleaning
from swarmcast.formats.v1.cleaning import LOOKS_BACK, clean, profile
from tests import made_up


def panel_of(table):
    readings = made_up.readings(table)
    return Panel.from_table(readings.table, readings.source.clock, [])


def cleaned(panel, usual=None):
    return clean(panel, Cleaning(), {"": usual or profile(panel.load[0])})


def with_faults(seed, count):
    rng, table = np.random.default_rng(seed), made_up.table("2023-02-20", "2023-04-10", seed=seed)
    usual = profile(table["load"].to_numpy())
    for start in rng.integers(1, len(table), count):
        fault = rng.choice([np.nan, 0, 10, table["load"][start - 1], rng.uniform(-500, 3000)])
        table.loc[start : start + rng.choice([0, 0, 2, 40]), "load"] = fault
    return panel_of(table), usual


def test_a_stuck_meter_is_untrusted_from_its_third_repeat_until_it_moves():
    table = made_up.table()
    table.loc[3000:3299, "load"] = table["load"][2999]
    status = cleaned(panel_of(table)).status[0]
    assert list(np.flatnonzero(status)) == list(np.flatnonzero(status == Status.STUCK)) == list(range(3002, 3300))


@pytest.mark.parametrize("resting", [lambda time: time.hour < 7, lambda time: time.day_of_week >= 5])
def test_a_building_that_rests_on_its_standby_load_is_not_stuck(resting):
    table = made_up.table()
    table.loc[resting(table["time"].dt), "load"] = 600
    assert not cleaned(panel_of(table)).status.any()


def test_net_load_that_goes_below_zero_is_trusted():
    table = made_up.table()
    table["load"] -= 1000
    assert not cleaned(panel_of(table)).status.any()


@pytest.mark.parametrize("seed", range(10))
def test_a_few_weeks_are_cleaned_as_the_whole_history_is(seed):
    panel, usual = with_faults(seed, 25)
    part, settled = slice(300, 1000), panel.clock.steps_in(LOOKS_BACK)
    weeks = replace(
        panel,
        times=panel.times[part],
        **{name: getattr(panel, name)[:, part] for name in ("load", "status", "covariates")},
    )
    whole, alone = cleaned(panel, usual), cleaned(weeks, usual)
    np.testing.assert_array_equal(alone.status[:, settled:], whole.status[:, part][:, settled:])
    np.testing.assert_array_equal(alone.load[:, settled:], whole.load[:, part][:, settled:])


def test_the_quick_look_for_outliers_misses_none(monkeypatch):
    cases = [with_faults(seed, 1) for seed in range(40)]
    quick = np.array([cleaned(*case).status for case in cases])
    monkeypatch.setattr(cleaning, "_possible_outliers", lambda load, *_: np.flatnonzero(np.isfinite(load)))
    np.testing.assert_array_equal(quick, [cleaned(*case).status for case in cases])
    assert 5 < (quick == Status.OUTLIER).any(axis=(1, 2)).sum() < 35


def test_a_peak_that_builds_up_after_a_quiet_week_is_trusted_if_the_series_has_had_its_like():
    table, rng = made_up.table(), np.random.default_rng(0)
    table["load"] = rng.uniform(0.01, 0.2, len(table))
    for start in range(400, 9000, 400):
        table.loc[start : start + 19, "load"] += 10 - np.abs(np.arange(20) - 10)
    table.loc[9300, "load"] = 100
    assert list(np.flatnonzero(cleaned(panel_of(table)).status[0])) == [9300]


@pytest.mark.parametrize(("day_before", "last", "filled"), [((9, 2), 3, 0), ((5, -2), 3, -4), ((9, 2), -1, -8)])
def test_a_gap_is_filled_below_zero_only_if_the_readings_that_fill_it_are(day_before, last, filled):
    table = made_up.table()
    table.loc[[975, 976, 999, 1000], "load"] = [*day_before, last, np.nan]
    assert cleaned(panel_of(table), SeriesProfile()).load[0, 1000] == filled


def test_many_series_are_cleaned_in_parts_as_they_would_be_at_once(monkeypatch):
    meters = pd.concat(
        [made_up.table(seed=seed).assign(series=f"meter {seed}") for seed in range(5)], ignore_index=True
    )
    meters.loc[1000::3001, "load"] *= 40
    meters.loc[::303, ["load", "kiln"]] = np.nan
    at_once = made_up.prepared(meters, covariates=made_up.WEATHER).panel
    monkeypatch.setattr("swarmcast.formats.v1.cleaning.VALUES_AT_ONCE", 2 * len(at_once.times))
    in_parts = made_up.prepared(meters, covariates=made_up.WEATHER).panel
    assert (at_once.status == Status.OUTLIER).any(axis=1).all()
    for part in ("load", "status", "covariates"):
        np.testing.assert_array_equal(getattr(in_parts, part), getattr(at_once, part))
