import json
import sys

import pytest

from swarmcast.preparing import prepare
from swarmcast.reading.options import ReadingOptions
from swarmcast.reading.reader import read_readings
from swarmcast_pipelines.cli.summary import Summary
from swarmcast_pipelines.project import Project
from swarmcast_pipelines.settings.loading import check_settings
from tests import made_up
from tests.processes import run


@pytest.fixture
def folder(tmp_path):
    table = made_up.table("2023-01-01", "2023-01-11").rename(columns={"time": "When", "load": "Demand [MW]"})
    table.to_csv(tmp_path / "load.csv", index=False)
    return tmp_path


def test_inspect_prints_the_readings_with_their_offsets(folder):
    lines = run(
        "swarmcast", "inspect", "load.csv", "--timezone", "Asia/Tokyo", "--stamps", "end", "--csv", cwd=folder
    ).splitlines()
    assert (lines[0], len(lines)) == ("time,load,temperature,kiln", 241)
    assert lines[1].startswith("2022-12-31T23:00:00+09:00,")


def test_inspect_shows_each_fault_and_a_plot_without_the_training_stack(tmp_path):
    table = made_up.table("2023-01-01", "2023-03-01").drop(range(100, 110))
    table.loc[500, "load"], table.loc[700:709, "load"] = 9000, table["load"][699]
    table.rename(columns={"kiln": "\x1b[2Jkiln"}).to_csv(tmp_path / "load.csv", index=False)
    program = (
        "import sys; from swarmcast_pipelines.cli import app; app(['inspect', 'load.csv'], standalone_mode=False); "
        "print({'torch', 'mlflow', 'optuna', 'dvc', 'great_expectations', 'bentoml'} & set(sys.modules))"
    )
    shown = run(sys.executable, "-c", program, cwd=tmp_path)
    for line in [
        "gaps           10 steps from 2023-01-05 04:00",
        "outliers       1 step from 2023-01-21 20:00",
        "stuck meter    8 steps from 2023-01-30 06:00",
        "cleaning       fills in 7 steps and masks 12; none is scored",
        "set()",
    ]:
        assert line in shown.splitlines()
    (top,) = [line for line in shown.splitlines() if line.startswith("9,000 ")]
    assert len(top[7:].strip()) == 1
    assert "\x1b" not in shown
    summary = json.loads(run("swarmcast", "inspect", "load.csv", "--json", cwd=tmp_path))
    assert (summary["options"]["resolution"], summary["stretches"]["missing"]["steps"]) == ("1h", 10)


def test_inspect_fails_if_no_reading_is_left(tmp_path):
    rows = (f"2023-01-01 {hour:02}:{minute:02},1" for hour in range(24) for minute in (0, 15))
    (tmp_path / "load.csv").write_text("\n".join(["time,kWh", *rows]))
    shown = run("swarmcast", "inspect", "load.csv", "--resolution", "1h", "--csv", cwd=tmp_path, succeeds=False)
    assert "no step has enough readings" in shown


def test_inspect_counts_the_outliers_that_a_project_would(tmp_path):
    table = made_up.table("2023-01-01", "2023-03-12")
    table.loc[(table.index > 0.7 * len(table)) & (table.index % 24 // 6 == 2), "load"] = 0
    table.to_csv(tmp_path / "load.csv", index=False)
    readings, settings = read_readings(tmp_path / "load.csv", ReadingOptions()), check_settings({}, "the defaults")
    summary = Summary.of(readings, settings)
    assert (
        summary.stretches["outlier"].steps
        == prepare(readings, **settings.for_preparing()).status_counts()["outlier"]
        > 0
    )


def test_init_writes_its_guesses_and_none_of_the_samples_settings(folder):
    (weather := folder.parent / "wind.csv").write_text("date,wind\n2023-01-01,3\n2023-01-02,4\n")
    options = ["--weather", str(weather), "--known", "Temperature", "--past", "wind"]
    run("swarmcast", "init", ".", "--data", "load.csv", *options, cwd=folder)
    settings = Project(folder).settings
    assert (settings.data.target, settings.data.time, settings.covariates.known) == (
        "Demand [MW]",
        ("When",),
        ("temperature",),
    )
    assert (settings.data.timezone, settings.calendar.country) == (None, None)
    assert (settings.data.quantity, str(settings.data.resolution)) == ("power", "1h")
    assert (folder / "data/raw/weather/wind.csv").read_bytes() == weather.read_bytes()
    assert (folder / "data/raw/load.csv").read_bytes() == (folder / "load.csv").read_bytes()
    assert run("git", "status", "--porcelain", cwd=folder) == "?? load.csv\n"
    assert "exists already" in run("swarmcast", "init", ".", cwd=folder, succeeds=False)

    stopped = run("dvc", "repro", cwd=folder, succeeds=False)
    assert "- There are 10.0 days of history, and 56 are needed." in stopped
    assert "no numeric column" not in stopped
    assert (folder / "reports/data-docs/index.html").is_file()
    assert not (folder / "data/prepared").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["init", "new", "--set", "serch.workers=1"], "The nearest is search.workers"),
        (["init", "new", "--set", "seed"], "KEY=VALUE"),
        (["init", "new", "--data", "load.csv", "--past", "kilm"], "The nearest is 'kiln'"),
        (["init", "new", "--data", "absent.csv"], "absent.csv: there is no such file"),
        (["serve"], "not in a project"),
    ],
)
def test_a_mistake_gets_one_line_and_leaves_nothing_behind(folder, arguments, message):
    (line,) = run("swarmcast", *arguments, cwd=folder, succeeds=False).splitlines()
    assert message in line
    assert [path.name for path in folder.iterdir()] == ["load.csv"]


def test_help_imports_nothing_heavy(tmp_path):
    program = "import sys, swarmcast_pipelines.cli; print({'pandas', 'torch', 'mlflow'} & set(sys.modules))"
    assert run(sys.executable, "-c", program, cwd=tmp_path) == "set()\n"
