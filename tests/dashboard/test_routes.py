"""GET /dashboard and GET /forecast/latest."""

import io
import json
from dataclasses import replace
from datetime import UTC, datetime

import pandas as pd
import pytest

from swarmcast_serving.access import KEY_VARIABLE
from swarmcast_serving.dashboard import save_briefing
from swarmcast_serving.dashboard.briefing import BRIEFING
from swarmcast_serving.folder import Version, publish, refuse
from swarmcast_serving.issued import record
from swarmcast_serving.schemas import ForecastReply
from swarmcast_serving.web.routes import app
from tests.dashboard.mornings import brief, words
from tests.serving.requests import KEY, VERSION, body_for, in_process

ROUTES = ("/dashboard", "/forecast/latest")
ALARM = "The MAE is 9, against 1 in the backtest."


@pytest.fixture
def meters(trained):
    return trained("meters")


@pytest.fixture
def client(meters, tmp_path):
    return in_process(meters.folder, tmp_path)


@pytest.fixture
def morning(meters, tmp_path):
    """The saved briefing for 15 June, which has an alarm."""
    briefing = brief(meters, tmp_path, "2023-06-15T00:00", earlier_days=2, total=True)
    briefing = briefing.model_copy(update={"morning": briefing.morning.model_copy(update={"alarms": (ALARM,)})})
    save_briefing(tmp_path / "issued", briefing)
    return briefing


def text_of(client, **query):
    return words(client.get("/dashboard", params=query).raise_for_status().text)


def test_with_nothing_yet_both_say_what_to_do(client):
    assert "No forecast yet" in text_of(client)
    assert "swarmcast daily" in text_of(client)
    reply = client.get("/forecast/latest")
    assert (reply.status_code, "swarmcast daily" in reply.json()["error"]) == (404, True)


@pytest.mark.parametrize("options", [{}, {"total": True}, {"fallback": True, "future": None}])
@pytest.mark.parametrize("case", ["meters", "berlin"])
def test_without_a_briefing_the_last_reply_is_given_again(trained, tmp_path, case, options):
    client = in_process(trained(case).folder, tmp_path)
    client.post("/forecast", json=body_for(trained(case).table)).raise_for_status()
    client.get("/forecast/latest").raise_for_status()
    reply = client.post("/forecast", json=body_for(trained(case).table) | options).raise_for_status()
    assert client.get("/forecast/latest").text == reply.text
    assert "This is the last recorded forecast. Run swarmcast daily" in text_of(client)


def test_a_line_of_the_first_release_is_given_in_the_form_of_a_reply(client, meters, tmp_path):
    reply = client.post("/forecast", json=body_for(meters.table) | {"fallback": True, "future": None}).json()
    (file,) = (tmp_path / "issued").iterdir()
    later_keys = {"learnt_until", "issue_time_assumed", "readings_until", "lead_days", "reply"}
    line = {key: value for key, value in json.loads(file.read_text()).items() if key not in later_keys}
    file.write_text(f"{json.dumps(line)}\n{json.dumps(line | {'values': {'load': [[1]]}})}\n")
    assert client.get("/forecast/latest").json() == reply | {"daily": [], "readings_until": None}
    assert "2 of 2 series got a fallback" in text_of(client)
    assert client.get("/forecast/latest?format=xlsx").status_code == 200


def test_only_a_newer_forecast_of_all_series_displaces_the_mornings(client, meters, morning, tmp_path):
    def latest_after(day, issued_at, *, table=meters.table, is_assumed=False):
        forecast = meters.forecaster.issue(table, table, day=f"2023-06-{day}")
        moment = pd.Timestamp(f"2023-06-{issued_at}Z")
        record(tmp_path / "issued", VERSION, replace(forecast, issue_time=moment, is_issue_time_assumed=is_assumed))
        return client.get("/forecast/latest").json()["issued_at"][8:16]

    town = meters.table[meters.table["series"] == "=town"]
    assert client.get("/forecast/latest").json() == morning.reply
    assert latest_after(14, "15T09:00") == "15T00:00"
    assert latest_after(15, "15T00:30", table=town) == "15T00:00"
    assert latest_after(16, "15T09:00", table=town) == "15T00:00"
    assert latest_after(15, "15T00:30", is_assumed=True) == "15T00:00"
    assert latest_after(15, "15T00:30") == "15T00:30"
    assert latest_after(16, "15T06:00") == "15T06:00"
    assert latest_after(15, "15T07:00") == "15T06:00"

    restarted = in_process(meters.folder, tmp_path)
    assert restarted.get("/forecast/latest").json()["issued_at"] == "2023-06-15T06:00:00"
    assert all(part in text_of(restarted) for part in ("Friday 16 June", "A later request", ALARM, "Last week"))
    save_briefing(tmp_path / "issued", brief(meters, tmp_path, "2023-06-16T00:00"))
    assert restarted.get("/forecast/latest").json()["issued_at"] == "2023-06-16T00:00:00"


def test_the_forecast_is_downloaded_in_three_formats(client, morning):
    files = {each: client.get("/forecast/latest", params={"format": each}) for each in ("csv", "xlsx", "json")}
    for suffix, file in files.items():
        assert file.headers["content-disposition"] == f'attachment; filename="forecast-2023-06-15.{suffix}"'
    assert set(pd.read_csv(io.BytesIO(files["csv"].content))["series"]) == {"'=town", "solar <b>", "(total)"}
    assert len(pd.read_excel(io.BytesIO(files["xlsx"].content))) == 3 * 24
    assert ForecastReply.model_validate(files["json"].json()).day == "2023-06-15"
    assert "csv, xlsx, json" in client.get("/forecast/latest?format=pdf").json()["error"]


def test_the_page_draws_the_series_that_is_asked_for(client, morning):
    assert '<h2 class="name">solar &lt;b&gt;</h2>' in client.get("/dashboard", params={"series": "solar <b>"}).text
    unknown = client.get("/dashboard", params={"series": "<i>"})
    assert (unknown.status_code, "has no series '<i>'" in words(unknown.text)) == (404, True)


def test_the_page_says_when_its_forecast_is_old_or_another_version_answers(client, meters, morning, tmp_path):
    assert "out of date" in text_of(client)
    now = datetime.now(UTC)
    times = tuple(pd.date_range(now, periods=24, freq="1h") + pd.Timedelta("1D"))
    save_briefing(tmp_path / "issued", morning.model_copy(update={"issue_time": now, "times": times}))
    assert not any(part in text_of(client) for part in ("out of date", "answers now"))
    publish(tmp_path / "served", Version(version="8", run_id="new"), meters.folder)
    refuse(tmp_path / "served", Version(version="9", run_id="bad"), "It is damaged.")
    app.state.handler.champion.refresh()
    assert "Version 8 answers now. Version 7 made this forecast." in text_of(client)
    assert "Version 9 cannot be served. It is damaged." in text_of(client)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[:900], "is damaged"),
        (lambda text: "[]", "is damaged"),
        (lambda text: text.replace('"last_week":"', '"last_week":"AAAAAAAAAAAAAAAA'), "is damaged"),
        (lambda text: text.replace('"daily":', '"dayly":'), "is damaged"),
        (lambda text: text.replace('"format_version":1', '"format_version":2'), "Upgrade the service"),
    ],
)
def test_a_briefing_that_cannot_be_used_is_named_and_the_record_stands_in(client, morning, tmp_path, damage, message):
    file = tmp_path / "issued" / BRIEFING
    file.write_text(damage(file.read_text()))
    assert all(part in text_of(client) for part in (message, "Thursday 15 June"))
    assert message in client.get("/forecast/latest").json()["warnings"][-1]
    next(file.parent.glob("*.jsonl")).unlink()
    assert message in text_of(client)
    assert message in client.get("/forecast/latest").json()["error"]


def test_the_key_is_needed_and_a_browsers_password_opens_nothing_else(meters, morning, tmp_path, monkeypatch):
    monkeypatch.setenv(KEY_VARIABLE, KEY)
    client = in_process(meters.folder, tmp_path)
    for route in ROUTES:
        for wrong in ({}, {"auth": ("me", "wrong")}, {"auth": (KEY, "")}, {"headers": {"Authorization": "Basic a"}}):
            refusal = client.get(route, **wrong)
            assert (refusal.status_code, list(refusal.json())) == (401, ["error"])
            assert "Basic realm" in refusal.headers["www-authenticate"]
        for right in ({"auth": ("", KEY)}, {"auth": ("me", KEY)}, {"headers": {"Authorization": f"Bearer {KEY}"}}):
            assert client.get(route, **right).headers["cache-control"] == "no-store"
    for method, route in (("POST", "/forecast"), ("POST", "/forecast/latest"), ("GET", "/model")):
        refusal = client.request(method, route, auth=("me", KEY))
        assert (refusal.status_code, refusal.headers["www-authenticate"]) == (401, "Bearer")


def test_without_a_key_another_sites_name_gets_nothing(client, morning):
    assert {client.get(route, headers={"Host": "other.example"}).status_code for route in ROUTES} == {403}


def test_the_description_has_the_latest_forecast(client):
    answers = client.get("/docs.json").json()["paths"]["/forecast/latest"]["get"]["responses"]
    assert answers["200"]["content"]["application/json"]["schema"]["$ref"].endswith("/ForecastReply")
    assert "404" in answers
