import io
import json
from datetime import datetime

import openpyxl
import pandas as pd
import pytest
from python_calamine import CalamineWorkbook

from swarmcast_serving import workbook
from swarmcast_serving.exports import as_csv, as_daily_csv, as_excel, as_json
from swarmcast_serving.schemas import ForecastReply, as_reply
from tests.serving.requests import VERSION, tables_for


@pytest.fixture
def reply(trained):
    forecast = trained("meters").forecaster.issue(*tables_for(trained("meters").table), total=True)
    return as_reply(VERSION, forecast) | {"unit": "MW", "energy_unit": "MWh"}


def sheets(reply):
    return openpyxl.load_workbook(io.BytesIO(as_excel(reply)))


def test_json_is_exact_and_holds_no_nan(reply):
    assert json.loads(as_json(reply), parse_constant=pytest.fail) == reply
    assert [day.series for day in ForecastReply.model_validate(reply).daily] == ["=town", "solar <b>"]


def test_a_csv_has_six_digits_of_any_size(reply):
    for row, load in zip(reply["forecast"], (0.00312345678, -25123.45678, 12345678.9, 0.0), strict=False):
        row["load"] = load
    table = pd.read_csv(io.BytesIO(as_csv(reply)), dtype=str)
    assert list(table) == ["time", "series", "load", "q5", "q25", "q75", "q95", "mean"]
    assert list(table["load"][:4]) == ["0.00312346", "-25123.5", "12345679.0", "0.0"]
    assert list(table["series"].unique()) == ["'=town", "solar <b>", "(total)"]


def test_a_fallback_is_always_labelled(reply):
    reply["fallback"] = [{"series": "solar <b>", "method": "load_repeated", "reason": "It is stale."}]
    for content in (as_csv(reply), as_daily_csv(reply)):
        labels = pd.read_csv(io.BytesIO(content), keep_default_na=False)["fallback"]
        assert list(labels.unique()) == ["", "load_repeated", "in_parts"]


def test_a_workbook_has_units_and_decimals_that_suit_each_series(reply):
    book = sheets(reply | {"warnings": ["The readings are late."]})
    steps, days, about = book
    assert [cell.value for cell in steps[1]][:4] == ["Time", "Series", "Load (MW)", "Load q5 (MW)"]
    assert [cell.value for cell in days[1]][:4] == ["Day", "Series", "Energy (MWh)", "Energy q5 (MWh)"]
    assert (steps["C2"].number_format, steps["C26"].number_format, steps.freeze_panes) == ("#,##0", "#,##0.000", "B2")
    assert days["C2"].value == pytest.approx(reply["daily"][0]["energy"], rel=1e-5)
    assert {("Version", "7"), ("Unit", "MW"), ("Warning", "The readings are late.")} <= set(about.values)


def test_a_repeated_hour_is_told_apart_by_its_offset(trained):
    case = trained("berlin")
    reply = as_reply(VERSION, case.forecaster.issue(case.table, case.table, day="2023-10-29"))
    rows = [row[:2] for row in sheets(reply)["Steps"].values]
    assert rows[3:5] == [(datetime(2023, 10, 29, 2), "+02:00"), (datetime(2023, 10, 29, 2), "+01:00")]


@pytest.mark.parametrize("name", ["=cmd()", "{=A1}", "007", "https://example.org", "bell\x07", "<r>&</r>"])
def test_any_name_stays_text(reply, name):
    reply["forecast"][0]["series"] = name
    content = as_excel(reply | {"warnings": [name], "unit": name})
    assert CalamineWorkbook.from_filelike(io.BytesIO(content)).get_sheet_by_index(0).to_python()[1][1].strip() == name
    cell = openpyxl.load_workbook(io.BytesIO(content))["Steps"]["B2"]
    assert (cell.data_type, cell.hyperlink) == ("s", None)


def test_rows_beyond_a_sheet_go_on_in_the_next(reply, monkeypatch):
    monkeypatch.setattr(workbook, "ROWS_IN_A_SHEET", 50)
    rows = {sheet.title: sheet.max_row - 1 for sheet in sheets(reply) if sheet.title != "About"}
    assert rows == {"Steps": 50, "Steps 2": 22, "Days": 3}


def test_a_forecast_without_a_whole_day_is_exported_too(reply):
    reply |= {"daily": [], "daily_total": []}
    assert (sheets(reply)["Days"].max_row, as_daily_csv(reply)) == (1, b"day,energy,peak,peak_time\n")
