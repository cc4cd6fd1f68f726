"""Each figure of the report, on errors that are planted where they can be worked out."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from swarmcast.calendars import Calendar
from swarmcast.clock import Clock
from swarmcast.data.panel import Status
from swarmcast.evaluation.backtest import Backtest
from swarmcast.rounding import aligned_number
from swarmcast.tasks import Task
from swarmcast_pipelines.report import ErrorAnalysis, draw_finalist
from swarmcast_pipelines.report.analysis.cleaning import longest_stretches
from swarmcast_pipelines.report.analysis.searches import by_generation, hyperparameter_importances
from swarmcast_pipelines.report.figures.forecast import forecast_figure
from swarmcast_pipelines.report.page import MAX_SERIES_DRAWN, series_to_draw
from swarmcast_pipelines.report.summary import _notes
from tests import made_up
from tests.report.finished import searched

TIMES = pd.date_range("2023-01-02", "2023-05-08", freq="h", tz="Europe/Berlin", inclusive="left")
LOAD = 100.0 + 50 * (TIMES.hour == 18)


def backtest_of(forecast, actual=LOAD, sizes=None, mean=LOAD):
    """With no prediction interval, and a naive forecast that is always 10 too high."""
    one = pd.DataFrame({"time": TIMES, "actual": actual, "forecast": forecast, "mean": mean, "naive": actual + 10})
    scaled = [
        one.assign(series=f"meter {size}", **{name: size * one[name] for name in one.columns[1:]})
        for size in sizes or []
    ]
    table = pd.concat(scaled or [one], ignore_index=True)
    naive = {"yesterday_again": table.pop("naive").to_numpy()}
    clock = Clock(resolution="1h", timezone="Europe/Berlin")
    return Backtest(table, naive, np.ones(len(table), dtype=int), clock, Task(quantiles=[0.5]))


def test_the_peaks_size_and_hour_are_scored_over_whole_days_only():
    actual = np.where((TIMES.day == 9) & (TIMES.hour > 12), np.nan, LOAD)
    scores = backtest_of(100.0 + 43 * (TIMES.hour == 16), actual).scores
    assert (scores.peak_mae, scores.peak_hour_mae) == (7, 2)


def test_skill_and_nmae_do_not_depend_on_a_series_size():
    tested = backtest_of(LOAD - 4, sizes=[0.001, 1000])
    assert [each.test.skill for each in tested.series_scores()] == pytest.approx([0.6, 0.6])
    assert [each.test.nmae for each in tested.series_scores()] == pytest.approx([400 / LOAD.mean()] * 2)
    assert tested.scores.mape == pytest.approx(100 * np.mean(4 / LOAD))


def test_a_series_without_trusted_readings_or_a_perfect_naive_forecast_gets_no_score():
    tested = backtest_of(LOAD, sizes=[np.nan, 0, 1])
    assert [(each.name, each.test.skill) for each in tested.series_scores()] == [("meter 0", None), ("meter 1", 1)]


def test_errors_are_found_in_the_local_hour_weekday_month_and_holiday_where_they_lie():
    labour_day = (TIMES.strftime("%m-%d %H") == "05-01 00").astype(float)
    errors = ErrorAnalysis(backtest_of(LOAD - 48 * labour_day), Calendar(country="DE"))
    found = {title: list(table.index[table["mae"] > 0]) for title, table in errors.breakdowns().items()}
    assert found == {"hour": [0], "weekday": ["Mon"], "kind of day": ["holiday"], "month": ["May"]}
    worst = errors.worst_days(3).iloc[0]
    assert list(worst[["day", "mae", "bias", "naive_mae", "holiday"]]) == [pd.Timestamp("2023-05-01"), 2, -2, 10, True]


def test_a_forecast_that_understates_the_energy_is_pointed_out():
    prepared = made_up.prepared(made_up.table("2023-01-01", "2023-04-01"))
    notes = [" ".join(_notes(backtest_of(share * LOAD), prepared, ())) for share in (0.7, 0.95)]
    assert "30% of the load too low" in notes[0]
    assert notes[1] == ""
    assert "5.0% too little energy" in " ".join(_notes(backtest_of(LOAD, mean=0.95 * LOAD), prepared, ()))


def test_errors_that_come_in_spells_widen_the_skills_interval():
    by_turns, in_spells = np.arange(len(TIMES)) % 2, np.arange(len(TIMES)) // 168 % 2
    steady, unsteady = (ErrorAnalysis(backtest_of(LOAD + 10 * wrong), Calendar()) for wrong in (by_turns, in_spells))
    assert steady.skill_interval() == pytest.approx((0.5, 0.5), abs=0.01)
    assert unsteady.skill_interval() == pytest.approx((0.28, 0.72), abs=0.06)


def test_a_forecast_without_an_interval_is_drawn(tmp_path):
    tested = backtest_of(LOAD + 1)
    draw_finalist(ErrorAnalysis(tested, Calendar()), tmp_path / "ga")
    assert (tmp_path / "ga/forecast.png").exists()
    steps = pd.DataFrame({"actual": LOAD, "forecast": LOAD, "naive": LOAD}, index=TIMES.tz_localize(None))
    traces = forecast_figure(tested, steps).data
    assert [trace.name for trace in traces] == ["yesterday-again", "forecast", "actual"]
    assert (np.flatnonzero(traces[-1].y == 150) % 24 == 18).all(), "the clock change must not shift what follows"


def test_of_many_series_the_largest_and_the_worst_are_drawn():
    scored = list(backtest_of(LOAD + 1, sizes=range(1, 31)).series_scores())
    scored[7] = scored[7].model_copy(update={"test": scored[7].test.against(1)})
    shown = [each.name for each in series_to_draw(scored)]
    assert (shown[:2], len(set(shown))) == (["meter 30", "meter 8"], MAX_SERIES_DRAWN)


def test_the_hyperparameter_that_sets_the_error_stands_out():
    shares = {each.name: each.share for each in hyperparameter_importances({"pso": searched()})}
    assert shares["rate"] > 0.8
    assert max(shares["width"], shares["cell"]) < 0.2
    assert hyperparameter_importances({"pso": searched(5)}) == []


def test_a_generation_has_its_own_mean_and_the_best_so_far():
    search = searched()
    errors = np.reshape([each.error for each in search.candidates], (4, 6))
    table = by_generation({"pso": search})
    assert list(table["mean"]) == pytest.approx(errors.mean(axis=1))
    assert list(table["best"]) == list(np.minimum.accumulate(errors.min(axis=1)))


def test_the_longest_untrusted_stretches_are_listed_with_what_was_filled():
    table = made_up.table("2023-01-01", "2023-04-01")
    table.loc[[*range(240, 250), 480], "load"] = np.nan
    panel = made_up.prepared(table).panel
    status = panel.status.copy()
    status[0, -1] = Status.OUTLIER
    assert [each[1:] for each in longest_stretches(replace(panel, status=status), 1)] == [
        ("2023-01-11 00:00", 10, "missing", 3),
        ("2023-03-31 23:00", 1, "outlier", 1),
    ]


def test_a_column_of_errors_shares_its_decimals():
    assert [aligned_number(value, 73.4) for value in (1234.5, -0.001, 0.5)] == ["1,234.50", "0.00", "0.50"]
