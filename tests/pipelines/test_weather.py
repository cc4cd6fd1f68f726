from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from swarmcast.clock import Clock
from swarmcast.errors import SettingsError, SwarmcastError
from swarmcast.preparing import prepare
from swarmcast.reading.reader import read_readings
from swarmcast.tasks import Task
from swarmcast_pipelines.cli import app
from swarmcast_pipelines.operations import new_project
from swarmcast_pipelines.operations.weather import fetching, open_meteo
from swarmcast_pipelines.operations.weather.open_meteo import ARCHIVE, FORECAST, PREVIOUS_RUNS, OpenMeteo, WeatherError
from swarmcast_pipelines.operations.weather.past_runs import past_runs
from swarmcast_pipelines.operations.weather.sun import clear_sky
from swarmcast_pipelines.project import Project, ProjectError
from swarmcast_pipelines.report.weather import weather_notes
from swarmcast_pipelines.settings.weather import CREDIT, RunPlan
from swarmcast_pipelines.stages.fingerprint import fingerprint
from tests import made_up
from tests.open_meteo import COMING_WIND, LIMITS, OBSERVED_WIND, irradiance, refusal, serving, temperature
from tests.tiny_project import edit

HOUR, DAY = timedelta(hours=1), timedelta(days=1)
COLUMNS = ("temperature", "humidity", "wind_speed", "irradiance")
SUN = "clear_sky_irradiance"
SYDNEY = ("--timezone", "Australia/Sydney", "--location", "-33.87,151.21")


@pytest.fixture(autouse=True)
def server(monkeypatch):
    """Every test has it, so that none can ask the real one."""
    with serving("2024-02-10 22:30:05Z") as stand_in:
        stand_in.pauses = []
        monkeypatch.setenv("OPEN_METEO_URL", stand_in.url)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.delenv("OPEN_METEO_API_KEY", raising=False)
        monkeypatch.setattr(fetching, "_now", lambda: stand_in.now.to_pydatetime())
        monkeypatch.setattr(open_meteo, "sleep", stand_in.pauses.append)
        yield stand_in


@pytest.fixture
def source():
    return OpenMeteo.from_environment((52.5, 13.4), print)


def meter(start="2023-12-20", end="2024-02-10"):
    return made_up.table(start, end)[["time", "load"]]


def command(*words):
    return CliRunner().invoke(app, words, catch_exceptions=False).output


@pytest.fixture
def init(tmp_path, monkeypatch):
    """Runs `swarmcast init`, without git or DVC, and changes to the project."""
    monkeypatch.setattr(new_project, "_start_versioning", lambda project: (project.root / ".git").mkdir())
    # Hashing the stages' code takes seconds.
    monkeypatch.setattr("swarmcast_pipelines.stages.fingerprint.SETTINGS_OF", {})

    def init(*options, table=None, **form):
        (meter() if table is None else table).to_csv(tmp_path / "meter.csv", index=False, **form)
        try:
            return command("init", str(tmp_path / "site"), "--data", str(tmp_path / "meter.csv"), *options)
        finally:
            monkeypatch.chdir(tmp_path / "site" if (tmp_path / "site").exists() else tmp_path)

    return init


def files():
    return {file.name: file.read_bytes() for file in Project.here().raw.rglob("*") if file.is_file()}


def table_of(pattern):
    table = pd.concat(map(pd.read_csv, sorted(Project.here().fetched_weather.glob(pattern))), ignore_index=True)
    return table.assign(**{key: pd.to_datetime(table[key]) for key in ("issued_at", "time") if key in table})


def test_init_fetches_observed_weather_then_past_forecasts_and_the_coming_days(init, server):
    shown = init(*SYDNEY, "--issue-time", "10:00", "--days", "2", "--data-delay", "48h", "--known", "Humidity")
    settings = Project.here().settings
    assert (settings.weather.location, settings.covariates.known) == ((-33.87, 151.21), COLUMNS)
    assert settings.task == Task(issue_time="10:00", days=2, data_delay="48h")
    assert {(each["latitude"], each["longitude"]) for each in server.requests} == {("-33.87000", "151.21000")}
    assert "past forecasts from 2024-01-20, and observed weather before" in shown
    assert "CC BY 4.0" in shown
    assert "Warning" not in shown

    observed, past, coming = map(table_of, ("observed-*", "past-*", "forecast-*"))
    assert (list(observed), list(past)) == (["time", *COLUMNS, SUN], ["issued_at", "time", *COLUMNS, SUN])
    assert observed["time"].min() < pd.Timestamp("2023-12-20", tz="Australia/Sydney")
    assert observed["time"].max() > past["issued_at"].min() + 3 * DAY
    assert list(past["issued_at"].unique()) == list(pd.date_range("2024-01-20 23:00Z", "2024-02-09 23:00Z"))
    assert (set(observed["wind_speed"]), set(coming["wind_speed"])) == ({OBSERVED_WIND}, {COMING_WIND})
    assert set(coming["issued_at"]) == {server.now}
    assert coming["time"].min() < server.now - 16 * DAY < server.now + 20 * DAY < coming["time"].max() + 16 * DAY
    assert not any(table.isna().to_numpy().any() for table in (observed, past, coming))


def test_every_value_is_the_mean_of_the_hour_that_starts_at_its_time(source):
    table = source.weather(ARCHIVE, date(2023, 5, 1), date(2023, 5, 2))
    starts = pd.date_range("2023-05-01", periods=48, freq="h", tz="UTC")
    assert list(table.index) == list(starts)
    np.testing.assert_allclose(table["irradiance"], irradiance(starts + HOUR))
    np.testing.assert_allclose(table["temperature"], (temperature(starts) + temperature(starts + HOUR)) / 2)


def test_a_run_has_the_freshest_past_forecasts_that_were_out_and_no_fresher(source):
    runs = past_runs(source, RunPlan(hour=9, days=7), date(2024, 2, 1), date(2024, 2, 3)).reset_index()
    was_out = runs["time"] + HOUR - runs["wind_speed"] * DAY + 12 * HOUR
    assert (runs["issued_at"] - was_out).between(0 * HOUR, 23 * HOUR).all()
    np.testing.assert_allclose(runs["irradiance"], irradiance(pd.DatetimeIndex(runs["time"] + HOUR)))


@pytest.mark.parametrize("zone", ["UTC", "Europe/Berlin", "America/St_Johns", "Pacific/Auckland", "Asia/Kolkata"])
def test_the_latest_run_at_each_issue_time_reaches_the_last_day(zone):
    days = pd.date_range("2024-01-01", "2024-12-31")
    for hour, count in [(hour, count) for hour in (4, 10, 11, 12, 13, 24) for count in (1, 14)]:
        plan = RunPlan.of(Task(issue_time=f"{hour}:00", days=count), Clock(resolution="1h", timezone=zone))
        issues, ends = ((days + each).tz_localize(zone).tz_convert("UTC") for each in (hour * HOUR, (count + 1) * DAY))
        latest = (issues - plan.hour * HOUR).floor("D") + plan.hour * HOUR
        assert (issues - latest).max() < 2 * HOUR
        assert 0 * DAY <= (latest - 12 * HOUR + plan.days * DAY - ends).min() <= DAY


def test_beyond_the_past_forecasts_a_run_repeats_itself_and_the_user_is_told(init):
    assert "each run repeats its last days' mean" in init(*SYDNEY, "--days", "14", table=meter("2024-02-07"))
    run = table_of("past-*").query("issued_at == issued_at.max()")
    by_day = run["temperature"].to_numpy().reshape(-1, 24)
    assert len(by_day) == 15
    np.testing.assert_allclose(by_day[7:], np.tile(by_day[4:7].mean(axis=0), (8, 1)), atol=0.01)


def test_a_second_fetch_asks_only_for_what_is_new(init, server):
    init(*SYDNEY)
    before, server.requests = files(), []
    assert "the same as at the last fetch" in command("weather")
    assert (files(), len(server.requests)) == (before, 1)

    runs, server.requests = table_of("past-*"), []
    server.now, server.warming = server.now + 2 * DAY, 5
    command("weather")
    assert [each["start_date"] for each in server.requests[1:]] == ["2024-02-11"]
    changed = {name for name, content in files().items() if before.get(name) != content}
    assert changed == {".fetched.json", "past-forecasts-2024-02.csv", "forecast-20240212T223005Z.csv"}
    pd.testing.assert_frame_equal(table_of("past-*").head(len(runs)), runs)
    assert table_of("past-*")["issued_at"].nunique() == runs["issued_at"].nunique() + 2


def test_an_unchanged_forecast_is_kept_again_once_a_run_of_past_forecasts_is_later(init, server):
    init(*SYDNEY, "--issue-time", "10:00", table=meter("2024-02-07"))
    server.now += HOUR
    command("weather")
    first, second = table_of("forecast-*")["issued_at"].unique()
    assert first < table_of("past-*")["issued_at"].max() < second


def test_older_readings_and_a_deleted_file_are_made_up_for(init):
    init(*SYDNEY, table=meter("2024-02-05"))
    assert not any(name.startswith("observed") for name in files())
    meter(end="2024-02-05").to_csv("data/raw/older.csv", index=False)
    command("weather")
    whole = files()
    assert table_of("observed-*")["time"].min() < pd.Timestamp("2023-12-19", tz="UTC")
    assert set(table_of("past-*")["issued_at"].drop_duplicates().diff().dropna()) == {DAY}
    (Project.here().fetched_weather / "past-forecasts-2024-02.csv").unlink()
    command("weather")
    assert files() == whole


def test_an_older_forecast_stands_in_for_an_empty_one_and_what_stays_empty_is_told_and_asked_for_again(init, server):
    def lacks(name, times):
        return (name == "wind_speed_10m_previous_day1") | (("humidity" in name) & (times == "2024-02-08 12:00Z"))

    usual, server.lacks = server.lacks, lacks
    assert "lacks a value for 2 past hours, most of them in past-forecasts-2024-02.csv" in init(*SYDNEY)
    past = table_of("past-*")
    assert set(past["wind_speed"]) == {2}
    assert set(past.loc[past.isna().any(axis=1), "time"].dt.strftime("%d %H")) == {"08 11", "08 12"}
    server.lacks = usual
    assert "Warning" not in command("weather")
    assert not table_of("past-*").isna().to_numpy().any()


def test_a_server_without_past_forecasts_and_with_a_late_archive_gives_observed_weather(init, server):
    server.lacks, server.archive_lag = lambda name, times: np.full(len(times), "previous" in name), 5 * DAY
    assert "observed weather only" in init(*SYDNEY)
    assert table_of("observed-*").dropna()["time"].max() == pd.Timestamp("2024-02-05 22:00Z")


def test_a_server_with_only_empty_values_is_an_error(init, server):
    server.lacks = lambda name, times: np.ones(len(times), dtype=bool)
    with pytest.raises(WeatherError, match="only empty values"):
        init(*SYDNEY)


@pytest.mark.parametrize(("limit", "remedy"), [("hour", "the next full hour"), ("day", "midnight UTC")])
def test_a_limit_stops_init_with_a_project_that_resumes_and_cannot_be_trained_on_meanwhile(init, server, limit, remedy):
    server.replies = {3: refusal(429, LIMITS[limit])}
    with pytest.raises(WeatherError, match=f"(?s)Wait until {remedy}.*site && swarmcast weather && dvc repro"):
        init(*SYDNEY)
    assert (len(server.requests), server.pauses) == (3, [])
    assert (Project.here().root / ".git").exists()
    with pytest.raises(ProjectError, match=r"is not complete\. Run `swarmcast weather`"):
        fingerprint(Project.here())
    command("weather")
    assert [each["start_date"] for each in server.requests].count("2024-01-01") == 2, "past forecasts, and observed"
    asked = len(server.requests)
    fingerprint(Project.here())
    assert len(server.requests) == asked


def test_the_limit_of_a_minute_and_passing_faults_are_waited_out(source, server):
    server.replies = {1: refusal(429, LIMITS["minute"]), 2: (502, "<html>Bad Gateway"), 3: (200, '{"hourly": {"ti')}
    assert source.weather(FORECAST, date(2024, 2, 10), date(2024, 2, 10)).notna().to_numpy().all()
    assert server.pauses == [61, 1, 4]


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        (refusal(400, "No data is available for this location"), "answered 400: No data is available"),
        (refusal(429, LIMITS["minute"]), "answered 429: Minutely.*Wait until a few minutes"),
        ((None, ""), "gave no weather: Remote end closed connection"),
        ((503, ""), "answered 503: Service Unavailable"),
        ((200, "<html>Sign in"), "not JSON"),
        ((200, "{}"), "lacks 'hourly'"),
        ((200, "[]"), "does not hold a number"),
        ((200, '{"hourly": {"time": ["2024-02-10T00:00"]}}'), "not for the hours"),
    ],
)
def test_a_lasting_fault_is_explained(source, server, reply, message):
    server.replies = dict.fromkeys(range(1, 9), reply)
    with pytest.raises(WeatherError, match=f"^{server.url}/v1/forecast .*{message}"):
        source.weather(FORECAST, date(2024, 2, 10), date(2024, 2, 10))
    assert len(server.requests) <= 3


def test_an_impossible_value_counts_as_empty(source, server):
    server.warming = 273
    table = source.weather(FORECAST, date(2024, 2, 10), date(2024, 2, 10))
    assert list(table.dropna(axis=1, how="all")) == list(COLUMNS[1:])


def test_the_key_is_sent_but_never_shown_or_stored(init, server, monkeypatch):
    server.key = "s3cret+key"
    with pytest.raises(WeatherError, match=r"answered 401.*Check OPEN_METEO_API_KEY"):
        init(*SYDNEY)
    monkeypatch.setenv("OPEN_METEO_API_KEY", server.key)
    assert "s3cret" not in command("weather")
    assert not any(b"s3cret" in file.read_bytes() for file in Project.here().root.rglob("*") if file.is_file())
    server.replies = {len(server.requests) + 1: refusal(403, "Blocked: ?apikey=s3cret%2Bkey, s3cret+key")}
    with pytest.raises(WeatherError, match=r"apikey=\*\*\*, \*\*\*\..*`swarmcast weather` again"):
        command("weather")


def test_a_key_chooses_the_customers_servers():
    servers = [OpenMeteo((0, 0), print, key).server(api) for key, api in ((None, ARCHIVE), ("k", PREVIOUS_RUNS))]
    assert servers == ["https://archive-api.open-meteo.com", "https://customer-previous-runs-api.open-meteo.com"]


def test_without_a_location_nothing_is_fetched(init, server):
    init()
    with pytest.raises(SettingsError, match="names no location"):
        command("weather")
    assert not server.requests


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--location", "52.5,13.4"], "no zone.*--timezone"),
        (["--location", "Berlin"], "not a latitude and a longitude"),
        (["--location", "151.2,-33.9"], "latitude first"),
        (["--location", "nan,0"], "not on Earth"),
        ([*SYDNEY, "--set", "task.kind=steps_ahead", "--set", "task.steps=400"], "17 days ahead"),
        ([*SYDNEY, "--known", "clouds"], "'clouds' is not among"),
        (["--days", "0"], "task.days cannot be 0"),
    ],
)
def test_what_cannot_work_is_refused_before_anything_is_written_or_asked(init, server, tmp_path, options, message):
    with pytest.raises(SwarmcastError, match=message):
        init(*options)
    assert not (tmp_path / "site").exists()
    assert not server.requests


def test_a_lost_minus_sign_gives_a_warning(init):
    assert "south and west are negative" in init("--timezone", "America/New_York", "--location", "40.7,74.0")


def test_a_column_of_the_users_own_is_kept_apart(init):
    init(*SYDNEY, "--past", "temperature", table=meter().assign(Temperature=70.0))
    covariates = Project.here().settings.covariates
    assert covariates.past == ("Temperature",)
    assert covariates.known == tuple(f"open_meteo_{name}" for name in COLUMNS) == tuple(table_of("observed-*"))[1:-1]


def test_a_column_that_the_user_adds_later_is_not_mixed_with_the_fetched_one(init):
    init(*SYDNEY)
    meter().assign(humidity=0.5).to_csv("data/raw/meter.csv", index=False)
    with pytest.raises(SettingsError, match=r"'humidity'.*weather\.prefix"):
        command("weather")


def test_the_weather_of_two_places_is_never_mixed_and_the_users_files_are_left_alone(init):
    init(*SYDNEY)
    before, project = files(), Project.here()
    edit(project.params, "-33.87", "-37.81")
    with pytest.raises(ProjectError, match=r"is for -33\.87,151\.21"):
        fingerprint(Project.here())
    with pytest.raises(WeatherError, match="move the folder"):
        command("weather")
    assert files() == before
    project.weather_record.unlink()
    with pytest.raises(WeatherError, match="did not fetch"):
        command("weather")
    assert files().items() < before.items()


def test_more_days_call_for_longer_runs(init):
    init(*SYDNEY)
    edit(Project.here().params, "days: 1 ", "days: 3 ")
    with pytest.raises(ProjectError, match="does not reach as far"):
        fingerprint(Project.here())
    command("weather")
    fingerprint(Project.here())
    assert set(table_of("past-*").groupby("issued_at").size()) == {4 * 24}


def test_the_clear_sky_follows_the_sun():
    """At Greenwich on the longest day the sun is well up from 04:00 to 20:00 UTC, and reaches 62 degrees."""
    hours = pd.date_range("2024-06-20", periods=24, freq="h", tz="UTC")
    greenwich = clear_sky(hours, (51.48, 0))
    assert list(np.flatnonzero(greenwich > 10)) == list(range(4, 20))
    assert greenwich[11] == pytest.approx(greenwich[12], rel=0.005) == pytest.approx(905, abs=10)
    assert clear_sky(hours, (-33.87, 158)).argmax() == 1
    assert not clear_sky(hours, (-80, 0)).any()


def test_a_load_that_dips_under_the_sun_gets_the_suns_position(init):
    table = meter("2024-02-01")
    table["load"] -= clear_sky(pd.DatetimeIndex(table["time"]).tz_localize("Australia/Sydney"), (-33.87, 151.21))
    init(*SYDNEY, table=table)
    assert Project.here().settings.covariates.known == (*COLUMNS, SUN)


def prepared():
    project = Project.here()
    return prepare(read_readings(project.raw, project.settings.data), **project.settings.for_preparing())


@pytest.mark.parametrize("options", [(), ("--stamps", "end"), ("--series", "file")])
def test_training_gets_each_hours_own_weather_as_it_was_forecast_by_the_issue_time(init, options):
    init(*SYDNEY, "--issue-time", "10:00", *options)
    panel = prepared().panel
    read = panel.in_service()[0]
    times, (_, _, wind, sun) = panel.times[read], panel.covariates[0, read].T
    np.testing.assert_allclose(sun, irradiance(times + HOUR))
    local = times.tz_convert("Australia/Sydney")
    by_age = np.where(local.hour < 22, 2, 3)
    np.testing.assert_allclose(wind, np.where(local < "2024-01-22", OBSERVED_WIND, by_age))


def test_the_report_says_which_weather_each_period_had_and_whose(init):
    init(*SYDNEY, "--set", "split.test=7d", "--set", "split.validation=21d")
    kinds, credit = weather_notes(prepared(), Project.here().read_weather_record(), None)
    assert kinds.endswith(
        "'irradiance': Training had observed weather. Validation had observed weather, and past forecasts from "
        "2024-01-21. The test period had past forecasts."
    )
    assert credit == CREDIT
    assert list(weather_notes(prepared(), None, None)) == [kinds], "the same files, if they were the user's own"
    gappy = prepared()
    gappy.panel.covariates[:, gappy.panel.times >= gappy.periods.test.end - 3.5 * DAY, 0] = np.nan
    assert next(weather_notes(gappy, None, None)).endswith("The test period had past forecasts, with 50% missing.")


def test_the_report_warns_of_each_covariate_that_is_observed_in_the_test_period(init):
    init(*SYDNEY, "--known", "kiln", table=meter("2013-01-01", "2013-02-01").assign(kiln=1.0))
    _, fetched, own, _ = weather_notes(prepared(), Project.here().read_weather_record(), None)
    assert fetched.startswith("The test period takes observed values of 'temperature', 'humidity'")
    assert own.startswith("The backtest takes 'kiln' from the data. Observed weather flatters")
