import numpy as np
import pandas as pd
import pytest

from swarmcast import SettingsError
from swarmcast.data.panel import Panel
from swarmcast.evaluation.baselines import naive_forecasts
from swarmcast.formats import cut_windows
from swarmcast.tasks import Task
from tests import made_up


def naive_table(task):
    """The load spells its own local time, as day of the year and hour."""
    table = made_up.table(zone="Europe/Berlin")
    table["load"] = 100.0 * table["time"].dt.day_of_year + table["time"].dt.hour
    prepared = made_up.prepared(table, test_start="2023-03-01")
    uncleaned = Panel.from_table(made_up.readings(table).table, prepared.panel.clock, [])
    windows = cut_windows(uncleaned, prepared.preparation, task)
    origins = windows.covering_origins(prepared.periods.test)
    return windows.table(origins, naive_forecasts(windows, origins)).set_index("time")


def test_yesterday_is_the_same_clock_time_across_clock_changes():
    table = naive_table(Task())
    assert [len(table.loc[day]) for day in ("2023-03-26", "2023-03-27", "2023-10-29")] == [23, 24, 25]
    unusual = (table["actual"] - table["yesterday_again"]).loc[lambda change: change != 100]
    assert unusual.to_dict() == {pd.Timestamp("2023-03-27 02:00", tz="Europe/Berlin"): 101}


def test_hours_of_yesterday_after_the_issue_time_come_from_the_day_before():
    day = naive_table(Task(issue_time="10:30")).loc["2023-06-15"]
    assert list(day["actual"] - day["yesterday_again"]) == [100] * 10 + [200] * 14
    assert list(day["actual"] - day["last_week_again"]) == [700] * 24


def test_steps_ahead_covers_each_step_once():
    table = naive_table(Task(kind="steps_ahead", steps=5))
    assert table.index.equals(pd.date_range("2023-03-01", "2023-11-09 23:00", freq="1h", tz="Europe/Berlin"))
    assert list(table["last_reading_again"][:6]) == [5923] * 5 + [6004]


@pytest.mark.parametrize("task", [Task(), Task(kind="steps_ahead", steps=30)])
def test_windows_to_learn_from_stay_inside_their_period(task):
    prepared = made_up.prepared(made_up.table())
    windows = cut_windows(prepared.panel, prepared.preparation, task)
    times = windows.table(windows.scorable_origins(prepared.periods.validation, overlapping=True), {})["time"]
    period = prepared.periods.validation
    assert (times.min(), times.max()) == (
        period.start.tz_localize(None),
        period.end.tz_localize(None) - pd.Timedelta(hours=1),
    )


@pytest.mark.parametrize("case", made_up.CASES)
def test_batches_are_finite_and_of_the_declared_shape(case):
    table, resolution, covariates, task = made_up.CASES[case]()
    prepared = made_up.prepared(table, resolution, covariates)
    windows = cut_windows(prepared.panel, prepared.preparation, task, lookback=5)
    origins, shape = windows.covering_origins(prepared.periods.train)[:50], windows.shape
    batch = windows.gather(origins).batch
    sizes = [(50, 5, shape.past_features), (50, 5), (50, shape.layout.horizon, shape.future_features), (50, 1)]
    sizes.append((50, shape.layout.horizon, 4, shape.condition_features))
    assert [values.shape for values in batch] == sizes
    assert all(np.isfinite(values).all() and values.dtype == np.float32 for values in batch)


@pytest.mark.parametrize(
    ("table", "resolution"),
    [(made_up.table("2000-01-01", freq="MS"), "1mo"), (made_up.table("2023-01-01 00:30"), "1h")],
    ids=["months", "half past"],
)
def test_day_ahead_refuses_steps_that_do_not_make_up_a_day(table, resolution):
    prepared = made_up.prepared(table, resolution)
    with pytest.raises(SettingsError, match="steps_ahead"):
        cut_windows(prepared.panel, prepared.preparation, Task())


def test_a_skipped_hour_that_closes_a_day_does_not_shift_the_next():
    prepared = made_up.prepared(made_up.table("2024-01-01", "2024-05-01", zone="America/Nuuk"))
    slots = cut_windows(prepared.panel, prepared.preparation, Task()).slots
    assert slots.wall[slots.starting_at(pd.Timestamp("2024-03-31", tz="America/Nuuk"))] == pd.Timestamp("2024-03-31")


def test_after_a_long_gap_negative_load_is_centred_on_its_own_side_of_zero():
    table = made_up.table(size=-1000.0)
    prepared = made_up.prepared(table.drop(range(9000, 9300)))
    windows = cut_windows(prepared.panel, prepared.preparation, Task())
    assert (windows.gather(windows.covering_origins(prepared.periods.test)).centre < -500).all()


def test_training_ends_when_the_first_test_day_is_issued():
    prepared = made_up.prepared(made_up.table(), test_start="2023-03-01")
    for issue_time, last_day in (("24:00", "2023-02-28"), ("10:00", "2023-02-27")):
        windows = cut_windows(prepared.panel, prepared.preparation, Task(issue_time=issue_time))
        origins = windows.scorable_origins(prepared.periods.before_test, overlapping=True)
        assert windows.table(origins, {})["time"].max() == pd.Timestamp(f"{last_day} 23:00")


def test_only_a_series_that_has_been_negative_may_be_forecast_below_zero():
    table = made_up.table("2023-01-01", "2023-04-01")
    household = np.maximum(table["load"] - 1000, 0)
    loads = {
        "household": household,
        "new solar": household.mask(table["time"] == "2023-03-20 12:00", -200),
        "solar": table["load"] - 1000,
    }
    prepared = made_up.prepared(pd.concat([table.assign(series=name, load=load) for name, load in loads.items()]))
    windows = cut_windows(prepared.panel, prepared.preparation, Task())
    for day, floors in (("2023-03-20", [0, 0, -np.inf]), ("2023-03-21", [0, -np.inf, -np.inf])):
        start = windows.slots.starting_at(pd.Timestamp(day, tz="UTC"))
        assert windows.floor(np.array([[series, start] for series in range(3)])).tolist() == floors
