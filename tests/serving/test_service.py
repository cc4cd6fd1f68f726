import json

import pytest

from swarmcast import ForecasterError
from swarmcast_serving.folder import FOLDER_VARIABLE, Version, load_champion, publish
from tests import processes

VERSION = Version(version="7", run_id="abc")


@pytest.fixture(scope="module")
def client(trained, tmp_path_factory):
    folder = tmp_path_factory.mktemp("served")
    publish(folder, VERSION, trained("meters").folder)
    variables = {FOLDER_VARIABLE: str(folder), "BENTOML_HOME": str(folder / "home")}
    with processes.server(
        "bentoml", "serve", "swarmcast_serving.service:Swarmcast", cwd=folder, ready="/readyz", **variables
    ) as client:
        yield client


@pytest.fixture
def body(trained):
    table = trained("meters").table

    def records(rows):
        return json.loads(rows.to_json(orient="records", date_format="iso"))

    history, future = (
        table[table["time"].between("2023-05-04", "2023-06-14 23:00")],
        table[table["time"].dt.normalize() == "2023-06-15"],
    )
    return {"history": records(history), "future": records(future[["time", "series", "temperature"]])}


def test_the_reply_holds_each_series_day_with_its_quantiles(client, trained, body):
    reply = client.post("/forecast", json=body).json()
    expected = trained("meters").forecaster.predict(trained("meters").table, trained("meters").table, day="2023-06-15")
    assert (reply["day"], reply["model"], reply["warnings"]) == ("2023-06-15", {"version": "7", "run_id": "abc"}, [])
    assert reply["forecast"][24] == pytest.approx(
        expected.iloc[24].to_dict() | {"time": "2023-06-15T00:00:00"}, abs=1e-5
    )
    assert [step["load"] for step in reply["forecast"]] == pytest.approx(list(expected["load"]), rel=1e-5, abs=1e-5)


def test_the_model_route_says_which_inputs_are_needed(client):
    needs = client.get("/model").json()["needs"]
    assert needs["history_columns"] == ["time", "series", "load", "temperature", "kiln"]
    assert needs["future_columns"] == ["time", "series", "temperature"]
    assert needs["full_history_steps"] <= 6 * 7 * 24


def test_a_null_load_is_a_gap_with_a_warning(client, body):
    body["history"][900]["load"] = None
    (warning,) = client.post("/forecast", json=body).json()["warnings"]
    assert "1 readings are missing" in warning


@pytest.mark.parametrize(
    ("spoil", "named"),
    [
        (lambda body: body.pop("future"), "future"),
        (lambda body: body.update(history=body["history"][-50:]), "too short"),
        (lambda body: body.update(day="0001-01-01"), "day"),
        (lambda body: body.update(day="2024-01-01"), "another day"),
        (lambda body: body.update(days="2023-06-15"), "days"),
        (lambda body: body["history"][3].update(load=float("nan")), "load"),
        (lambda body: body["history"][3].update(load=1e308), "history[3].load"),
        (lambda body: body["history"][3].update(time=""), "history[3].time"),
        (lambda body: body["history"][3].pop("series"), "history[3].series"),
        (lambda body: body["future"][3].update(temperature="warm"), "future[3].temperature"),
        (lambda body: body["future"][3].update(temperature=10**400), "temperature"),
    ],
)
def test_a_bad_request_gets_a_400_that_names_the_fault(client, body, spoil, named):
    spoil(body)
    reply = client.post("/forecast", content=json.dumps(body), headers={"Content-Type": "application/json"})
    assert reply.status_code == 400
    assert "error" in reply.json()
    assert named in reply.text


def test_a_forecaster_that_does_not_load_never_replaces_the_champion(trained, tmp_path):
    publish(tmp_path / "served", VERSION, trained("plain").folder)
    with pytest.raises(ForecasterError):
        publish(tmp_path / "served", Version(version="8", run_id="def"), tmp_path)
    assert load_champion(tmp_path / "served")[0] == VERSION
