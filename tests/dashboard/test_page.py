"""What the page says, for every kind of forecast."""

import base64
import io
import re
from datetime import date

import numpy as np
import pandas as pd
import pytest

from swarmcast.changes import Change
from swarmcast.clock import Clock
from swarmcast_serving.dashboard import page, render_file
from swarmcast_serving.dashboard.charts import Chart, Line
from tests import marked_up
from tests.dashboard.mornings import brief, brief_with_markup, words

HOURLY = Clock(resolution="1h", timezone=None)
SAYS = {
    "plain": ("2023-06-15T00:00", "Thursday 15 June 2023", "reads no weather", "Energy", "MWh", "Load (MW)"),
    "berlin": ("2023-10-28T10:00", "which has 25 hours", "02:00 CEST", "02:00 CET", "80% interval", "Incumbent"),
    "quarters": ("2023-03-25T10:20", "which has 23 hours", "Sun 26 Mar 03:15", "temperature"),
    "midnight_changes": ("2023-03-11T12:00", "Sunday 12 March 2023 Issued", "which has 23 hours"),
    "meters": ("2023-06-15T00:00", "Total of 2 series", "solar <b>", "90% interval", "plain sum"),
    "steps": ("2023-06-14T21:00", "21:00 to Thu 15 Jun 03:00", "First step, Wed 14 Jun 21:00", "Actual"),
    "months": ("2023-01-01T00:00", "January 2023 to March 2023", "Last year", "The last 14 steps"),
}


@pytest.mark.parametrize("case", SAYS)
def test_every_kind_of_forecast_is_put_in_its_own_words(trained, tmp_path, case):
    issued_at, *phrases = SAYS[case]
    html = render_file(brief(trained(case), tmp_path, issued_at, earlier_days=2 * (case != "months")))
    assert [phrase for phrase in phrases if phrase not in words(html)] == []
    assert not re.search(r"\b(nan|None(?! yet|:))\b|https?:", re.sub(r"base64,[^\"]*", "", html))


def test_users_names_stay_text(trained, tmp_path):
    html = render_file(brief_with_markup(trained("meters"), tmp_path))
    assert not re.search("<(img|i) ", html)
    assert marked_up.SERIES in words(html)


def test_a_fallback_is_announced_once_and_its_missing_weather_is_named(trained, tmp_path):
    table = trained("berlin").table
    table = table.assign(temperature=table["temperature"].where(table["time"] < "2023-06-15"))
    text = words(render_file(brief(trained("berlin"), tmp_path, "2023-06-14T10:00", table=table, fallback=True)))
    assert text.count("which repeats the last known covariates") == 1
    assert "temperature was missing for 24 of 24 steps" in text
    assert "No alarms" not in text


def test_the_rounded_causes_add_up(trained, tmp_path):
    causes = {"weather": 10.4, "calendar": 10.4, "recent_level": -41.2}
    change = Change(series="", day=date(2023, 6, 15), last_week=1020.4, forecast=1000, **causes)
    briefing = brief(trained("plain"), tmp_path, "2023-06-15T00:00", morning={"changes": [change]})
    assert (
        "20 MW (2.0%) lower than on Thursday 8 June. Last week 1,020 MW Weather +10 MW Calendar +10 MW "
        "Recent level -40 MW Forecast 1,000 MW"
    ) in words(render_file(briefing))


@pytest.mark.parametrize(("rows", "held"), [(48, {"=town", "solar <b>"}), (47, {"=town"})])
def test_a_file_of_many_series_draws_the_largest_and_says_what_it_holds(trained, tmp_path, monkeypatch, rows, held):
    monkeypatch.setattr(page, "FILE_VIEWS", 2)
    monkeypatch.setattr(page, "FILE_ROWS", rows)
    html = render_file(brief(trained("meters"), tmp_path, "2023-06-15T00:00"))
    assert re.findall(r'<h2 class="name">(.*)</h2>', html) == ["Total of 2 series", "=town"]
    assert "draws only 1 of the 2 series" in words(html)
    assert ("hold only those" in words(html)) == (len(held) == 1)
    table = pd.read_csv(io.BytesIO(base64.b64decode(re.search(r"data:text/csv[^,]*,([^\"]*)", html)[1])))
    assert set(table["series"].str.lstrip("'")) == held


def chart_of(*values):
    times = pd.date_range("2024-01-01", periods=len(values), freq="1h", tz="UTC", unit="us")
    return Chart.of(times, HOURLY, [Line("forecast", "Forecast", np.array(values, dtype=float))], "Load")


def test_a_chart_leaves_gaps_open_and_marks_a_lone_value():
    (shape,) = chart_of(*[1] * 10, np.nan, 2, np.nan, *[1] * 10).shapes
    assert (shape.path.count("M"), shape.dots) == (3, "M1000.0,0h0")


@pytest.mark.parametrize(
    ("values", "labels"),
    [
        ((-0.31, 0.2), "-0.4 -0.3 -0.2 -0.1 0.0 0.1 0.2"),
        ((0, 0), "0.0 0.2 0.4 0.6 0.8 1.0"),
        ((50_000,), "44,000 46,000 48,000 50,000 52,000 54,000 56,000"),
    ],
)
def test_a_charts_axis_has_round_levels_around_any_values(values, labels):
    assert " ".join(level.label for level in chart_of(*values).levels) == labels


def test_a_chart_of_very_many_steps_draws_their_means():
    chart = chart_of(*[1, 3] * 1400)
    assert (chart.steps_a_point, set(chart.readouts["Forecast"]), len(chart.times)) == (2, {"2.000"}, 1400)
