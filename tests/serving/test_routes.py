import json

import pandas as pd
import pytest

from swarmcast_serving.issued import read_issued
from swarmcast_serving.schemas import ForecastReply, Limits
from swarmcast_serving.web import bodies
from tests import made_up
from tests.serving.requests import DAY, body_for, in_process


def test_the_reply_holds_each_series_day_with_its_quantiles(client, trained, body):
    reply, case = client.post("/forecast", json=body).json(), trained("meters")
    expected = case.forecaster.predict(case.table, case.table, day=DAY)
    assert (reply["day"], reply["model"]) == (DAY, {"version": "7", "run_id": "abc"})
    assert (reply["warnings"], reply["fallback"]) == ([], [])
    assert reply["forecast"][24]["time"] == "2023-06-15T00:00:00"
    served = pd.DataFrame(reply["forecast"]).drop(columns="time")
    pd.testing.assert_frame_equal(served, expected.drop(columns="time"), atol=1e-4)


def test_times_carry_their_offset_when_the_zone_is_known(trained, tmp_path):
    reply = in_process(trained("berlin").folder, tmp_path).post("/forecast", json=body_for(trained("berlin").table))
    assert reply.json()["forecast"][0]["time"] == "2023-06-15T00:00:00+02:00"


def test_the_model_route_says_which_inputs_are_needed(client):
    model = client.get("/model").json()
    assert model["needs"]["history_columns"] == ["time", "series", "load", "temperature", "kiln"]
    assert model["needs"]["future_columns"] == ["time", "series", "temperature"]
    assert model["needs"]["full_history_steps"] <= 6 * 7 * 24
    assert 10_000_000 < model["limits"]["body_bytes"] < 100_000_000


@pytest.mark.parametrize("name", made_up.CASES)
def test_the_descriptions_example_gets_a_forecast_without_warnings(trained, tmp_path, name):
    client = in_process(trained(name).folder, tmp_path)
    content = client.get("/docs.json").json()["paths"]["/forecast"]["post"]["requestBody"]["content"]
    reply = client.post("/forecast", json=content["application/json"]["example"])
    assert ForecastReply.model_validate_json(reply.content).warnings == []


def test_a_null_load_is_a_gap_with_a_warning(client, body):
    body["history"][900]["load"] = None
    (warning,) = client.post("/forecast", json=body).json()["warnings"]
    assert "1 readings are missing" in warning


def test_a_fallback_is_labelled_in_the_reply_and_in_the_record(client, body, tmp_path):
    body["future"] = [row for row in body["future"] if row["series"] == "=town"]
    reply = ForecastReply.model_validate_json(client.post("/forecast", json=body | {"fallback": True}).content)
    assert [(label.series, label.method) for label in reply.fallback] == [("solar <b>", "covariates_repeated")]
    recorded = read_issued(tmp_path / "issued")
    assert recorded.groupby("series")["fallback"].all().to_dict() == {"=town": False, "solar <b>": True}
    assert list(recorded["load"]) == [step.load for step in reply.forecast]


def test_the_total_is_given_on_request_and_is_the_sum_of_the_parts(client, body):
    assert "total" not in client.post("/forecast", json=body).json()
    reply = client.post("/forecast", json=body | {"total": True}).json()
    parts = pd.DataFrame(reply["forecast"]).groupby("time")["load"].sum()
    assert {step["time"]: step["load"] for step in reply["total"]} == pytest.approx(parts.to_dict())


def test_a_forecast_that_cannot_be_recorded_is_still_given(client, body, tmp_path):
    (tmp_path / "issued").touch()
    reply = client.post("/forecast", json=body).json()
    assert len(reply["forecast"]) == 48
    assert "not recorded" in reply["warnings"][0]


@pytest.mark.parametrize(
    ("spoil", "named"),
    [
        (lambda body: body.pop("future"), "future is empty"),
        (lambda body: body.pop("history"), "history is empty"),
        (lambda body: body.update(history=body["history"][-50:]), "too short"),
        (lambda body: body.update(history={"load": [1]}), "history is not a list"),
        # In Python, text is a path to read. A caller of the service must not reach the server's files that way.
        (lambda body: body.update(history="data/raw"), "history is not a list"),
        (lambda body: body.update(future="data/raw"), "future is not a list"),
        (lambda body: body.update(day="0001-01-01"), "day"),
        (lambda body: body.update(day=20240101), "day"),
        (lambda body: body.update(day="2024-01-01"), "another day"),
        (lambda body: body.update(issue_at=DAY), "'issue_at' is not a field. The nearest is 'issued_at'"),
        (lambda body: body.update(issued_at=DAY), "issued_at: '2023-06-15' is not a day with a time"),
        (lambda body: body.update(issued_at=1686729600), "Write it as 2024-01-31T07:00"),
        (lambda body: body.update(days=True), "days: 'True' is not valid. Give a whole number"),
        (lambda body: body.update(days=0), "Give a whole number"),
        (lambda body: body.update(days=2), "train with a higher task.days"),
        (lambda body: body.update(fallback="perhaps"), "fallback: 'perhaps'"),
        (lambda body: body["history"].insert(3, [1]), "history[3]"),
        (lambda body: body["history"][3].update(load=float("nan")), "history[3].load: 'nan'"),
        (lambda body: body["history"][3].update(load=True), "history[3].load"),
        (lambda body: body["history"][3].update(load=[1]), "history[3].load"),
        (lambda body: body["history"][3].update(load=1e308), "history[3].load"),
        (lambda body: body["history"][3].update(time=""), "history[3].time"),
        (lambda body: body["history"][3].update(time={}), "history[3].time"),
        (lambda body: body["history"][3].update(time="9999-12-31T23:00"), "history[3].time"),
        (lambda body: body["history"][3].pop("time"), "history[3].time"),
        (lambda body: body["history"][3].pop("series"), "history[3].series"),
        (lambda body: body["history"][3].update(series=["a"]), "history[3].series"),
        (lambda body: body["history"][3].update(series="x" * 10_000), "ask for new_series"),
        (lambda body: body["future"][3].update(temperature="warm"), "future[3].temperature"),
        (lambda body: body["future"][3].update(temperature=10**400), "future[3].temperature"),
    ],
)
def test_a_bad_request_gets_a_400_that_names_the_fault(client, body, tmp_path, spoil, named):
    spoil(body)
    reply = client.post("/forecast", content=json.dumps(body))
    assert reply.status_code == 400
    assert named in reply.json()["error"]
    assert len(reply.content) < 500
    assert read_issued(tmp_path / "issued").empty


@pytest.mark.parametrize("content", [b"", b'{"history": [', b"\xff\xfe", b"[]", b"[" * 5000, b'{"day": "\\ud800"}'])
def test_a_body_that_is_no_json_object_gets_a_400(client, content):
    reply = client.post("/forecast", content=content)
    assert reply.status_code == 400
    assert reply.json()["error"].startswith("The body is not")


@pytest.mark.parametrize(
    ("content", "named"),
    [
        (b"x" * 1001, "1,000 bytes"),
        ([b"x" * 600] * 2, "1,000 bytes"),
        (b"{" * 12, "10 rows"),
        (b"," * 101, "100 values"),
    ],
)
def test_limits_hold_before_a_body_is_parsed(client, monkeypatch, content, named):
    monkeypatch.setattr(bodies, "LIMITS", Limits(body_bytes=1000, rows=10, values=100))
    reply = client.post("/forecast", content=content if isinstance(content, bytes) else iter(content))
    assert reply.status_code == 413
    assert named in reply.json()["error"]
