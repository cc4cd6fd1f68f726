import json
import os
from datetime import UTC, date, datetime, timedelta

import pytest

from swarmcast_pipelines.operations.monitoring.health import Health, VersionScores
from swarmcast_pipelines.operations.pruning.folders import prune_forecasts, prune_record, prune_scratch
from swarmcast_pipelines.operations.pruning.sweep import Sweep
from swarmcast_pipelines.project import Project
from swarmcast_pipelines.settings.params import Settings
from swarmcast_pipelines.stages.fingerprint import SETTINGS_OF
from swarmcast_serving import issued_index
from swarmcast_serving.folder import Version
from swarmcast_serving.issued import read_issued, record_files
from tests.pruning import contents, in_days

NEW_YEAR = date(2024, 1, 1)
A_YEAR = [NEW_YEAR + timedelta(days) for days in range(366)]


@pytest.fixture
def project(tmp_path, monkeypatch):
    monkeypatch.setattr(issued_index, "SETTLED_SECONDS", -1)
    project = Project(tmp_path / "project")
    for folder in (project.issued, project.forecasts):
        folder.mkdir(parents=True)
    project.params.write_text("format_version: 1")
    return project


def noon(day):
    return datetime(day.year, day.month, day.day, 12, tzinfo=UTC)


def issue(project, day, recorded=None):
    time, recorded = noon(day).isoformat(), recorded or day - timedelta(1)
    line = {"version": "1", "run_id": "a", "recorded_at": noon(recorded).isoformat(), "issue_time": time}
    line |= {"series": [""], "fallback": [False], "times": [time], "values": {"load": [[1]]}, "warnings": []}
    with (project.issued / f"{recorded}.jsonl").open("a") as file:
        print(json.dumps(line), file=file)
    for suffix in (".csv", ".xlsx", ".html"):
        path = project.forecast(day).with_suffix(suffix)
        path.write_text("a forecast")
        os.utime(path, (noon(recorded).timestamp(),) * 2)


def swept(project, today, *, dry_run=False):
    sweep = Sweep(project, noon(today), dry_run)
    prune_record(sweep)
    prune_forecasts(sweep)
    return sweep


def first_days(project):
    """Of the record, the pages and the CSV files."""
    of_files = (min(project.forecasts.glob(f"2*.{suffix}")).stem for suffix in ("html", "csv"))
    return (str(read_issued(project.issued)["time"].min().date()), *of_files)


@pytest.fixture
def operated(project):
    for day in A_YEAR:
        issue(project, day)
    return project


def test_a_year_is_cut_to_its_retention_and_a_dry_run_only_tells_so(operated):
    for name in ("forecasts/notes.html", "forecasts/2024-01-01 checked.xlsx", "forecasts/2024-13-45.html"):
        (operated.root / name).touch()
    before = contents(operated.root)
    told = swept(operated, date(2024, 12, 31), dry_run=True)
    assert contents(operated.root) == before
    assert swept(operated, date(2024, 12, 31)).deleted == told.deleted
    gone = before.keys() - contents(operated.root).keys()
    assert {name: before[name][0] for name in gone} == told.deleted["record"] | told.deleted["forecasts"]
    assert len(told.deleted["forecasts"]) == 2 * 335
    assert (first_days(operated)[0], len(list(operated.forecasts.glob("*.csv")))) == ("2024-10-02", 366)
    assert len(list(operated.issued.glob(".index/*"))) == len(record_files(operated.issued))
    assert swept(operated, date(2024, 12, 31)).deleted == {}


def test_a_project_that_has_rested_for_years_keeps_its_last_weeks(operated):
    swept(operated, date(2030, 1, 1))
    assert first_days(operated) == ("2024-10-02", "2024-12-01", "2024-01-01")


def test_a_replay_of_old_days_ages_from_when_it_was_run(project):
    for day in A_YEAR:
        issue(project, day, recorded=date(2030, 1, 1))
    assert swept(project, date(2030, 1, 20)).deleted == {}
    swept(project, date(2031, 1, 1))
    assert first_days(project) == ("2024-01-01", "2024-12-01", "2024-01-01")


def test_a_stray_forecast_of_a_far_day_makes_no_other_old(operated):
    issue(operated, date(2099, 1, 1), recorded=NEW_YEAR)
    swept(operated, date(2024, 12, 31))
    assert len(record_files(operated.issued)) == 92


def test_the_monitored_days_stay_however_short_the_retention(operated):
    operated.params.write_text("retention: {record_days: 1, reports_days: }\nmonitoring: {days: 100}")
    swept(operated, date(2024, 12, 31))
    assert first_days(operated) == ("2024-09-06", "2024-01-01", "2024-01-01")


def test_the_monitored_days_stay_when_the_readings_stopped_long_ago(operated):
    days = {"first_day": date(2024, 3, 1), "last_day": date(2024, 3, 14)}
    scores = VersionScores(version="1", fallback=False, steps=14, mae=1, bias=0, **days)
    found = {"retrain": False, "reasons": (), "accuracy": None, "drift": (), "issued": [scores], "unscored_steps": 0}
    champion = Version(version="1", run_id="a")
    with operated.writing(operated.monitoring) as path:
        Health(champion=champion, backtest_period="", readings_until=days["last_day"], **found).write_json(path)
    swept(operated, date(2024, 12, 31))
    assert first_days(operated)[0] == "2024-02-29"


def test_nothing_is_deleted_through_a_link(operated, tmp_path):
    operated.issued.symlink_to(operated.issued.rename(tmp_path / "archive"))
    page = operated.forecasts / "2024-01-01.html"
    page.symlink_to(page.rename(tmp_path / "archive/page.html"))
    left = operated.root / ".swarmcast/scratch/killed"
    left.mkdir(parents=True)
    (left / "link").symlink_to(tmp_path / "archive")
    os.utime(left, (0, 0))
    before = contents(tmp_path / "archive")
    sweep = swept(operated, date(2099, 1, 1))
    prune_scratch(sweep)
    assert (contents(tmp_path / "archive"), page.is_symlink(), left.exists()) == (before, True, False)
    assert "issued is a symbolic link, so it is left alone." in sweep.notes


def test_a_scratch_folder_in_use_stays_whatever_the_clock_says(project):
    with project.scratch() as scratch:
        prune_scratch(Sweep(project, in_days(400), dry_run=False))
        assert scratch.is_dir()


def test_no_stage_depends_on_the_retention():
    changed = Settings(retention={"record_days": 5})
    assert all(changed.model_dump(include=keys) == Settings().model_dump(include=keys) for keys in SETTINGS_OF.values())
