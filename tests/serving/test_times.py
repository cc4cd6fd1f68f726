"""The issue time, several days, late readings and weather runs, by JSON and by upload."""

import json

import pandas as pd
import pytest

from swarmcast_serving.issued import read_issued
from swarmcast_serving.schemas import ForecastReply
from tests.serving.requests import in_process

ISSUED_AT = "2023-04-20T10:00"


@pytest.fixture
def case(learner):
    """It forecasts three days at 10:00, from readings that are 48 hours late."""
    return learner("late")


@pytest.fixture
def client(case, tmp_path):
    case.forecaster.save(tmp_path / "forecaster")
    return in_process(tmp_path / "forecaster", tmp_path)


@pytest.fixture(params=["json", "upload"])
def ask(request, client):
    def post(history, future, **options):
        tables = {"history": history, "future": future}
        if request.param == "json":
            rows = {
                field: json.loads(each.to_json(orient="records", date_format="iso")) for field, each in tables.items()
            }
            reply = client.post("/forecast", json=rows | options)
        else:
            files = {field: each.to_csv(index=False).encode() for field, each in tables.items()}
            reply = client.post("/forecast/upload", files=files, data=options)
        assert reply.status_code == 200, reply.text
        return ForecastReply.model_validate_json(reply.content)

    return post


def tables_until(case, end):
    history = case.until(end)
    return history.tail(7 * 7 * 24), case.until("2023-04-24")[len(history) :][["time", "temperature"]]


def test_a_reply_says_which_issue_time_it_had_and_where_the_readings_ended(case, ask):
    tables = tables_until(case, "2023-04-18 10:00")
    given, assumed = ask(*tables, issued_at="2023-04-20T08:00Z"), ask(*tables)
    for reply in (given, assumed):
        assert (reply.issued_at, reply.readings_until) == ("2023-04-20T10:00:00+02:00", "2023-04-18T10:00:00+02:00")
        assert (reply.day, len(reply.forecast)) == ("2023-04-21", 72)
    assert (given.issued_at_assumed, assumed.issued_at_assumed, given.warnings) == (False, True, [])
    assert ask(*tables, issued_at=ISSUED_AT, days=2).forecast == given.forecast[:48]


def test_late_readings_get_a_warning_and_the_day_after_the_issue_time(case, ask):
    reply = ask(*tables_until(case, "2023-04-13 10:00"), issued_at=ISSUED_AT)
    assert (reply.day, reply.readings_until) == ("2023-04-21", "2023-04-13T10:00:00+02:00")
    assert [warning[:15] for warning in reply.warnings] == ["history is late"]


def test_the_record_keeps_the_lead_of_each_step_and_the_end_of_the_readings(case, ask, tmp_path):
    ask(*tables_until(case, "2023-04-20 12:00"), issued_at="2023-04-20T12:00", day="2023-04-20", days=3)
    recorded = read_issued(tmp_path / "issued")
    assert recorded["lead_day"].value_counts().to_dict() == {0: 12, 1: 24, 2: 24}
    assert set(recorded["readings_until"]) == set(recorded["issue_time"]) == {pd.Timestamp("2023-04-20 10:00Z")}


def test_of_weather_runs_the_latest_that_was_out_counts(case, ask):
    history, weather = tables_until(case, "2023-04-18 10:00")
    runs = pd.concat(
        weather.assign(issued_at=f"2023-04-{issue}+02:00", temperature=weather["temperature"] + error)
        for issue, error in (("10T06:00", 5), ("16T06:00", 0), ("20T11:00", -5))
    )
    from_runs, expected = (ask(history, future, issued_at=ISSUED_AT).forecast for future in (runs, weather))
    assert [step.load for step in from_runs] == pytest.approx([step.load for step in expected])


def test_the_descriptions_example_asks_for_all_days_at_the_trained_time(client):
    content = client.get("/docs.json").json()["paths"]["/forecast"]["post"]["requestBody"]["content"]
    reply = client.post("/forecast", json=content["application/json"]["example"]).json()
    assert (reply["issued_at"][11:16], len(reply["forecast"]), reply["warnings"]) == ("10:00", 72, [])
