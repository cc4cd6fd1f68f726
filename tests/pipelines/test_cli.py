import sys

import pytest

from swarmcast_pipelines.project import Project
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


def test_init_writes_its_guesses_and_none_of_the_samples_settings(folder):
    run("swarmcast", "init", ".", "--data", "load.csv", "--known", "Temperature", cwd=folder)
    settings = Project(folder).settings
    assert (settings.data.target, settings.data.time, settings.covariates.known) == (
        "Demand [MW]",
        ("When",),
        ("temperature",),
    )
    assert (settings.data.timezone, settings.calendar.country) == (None, None)
    assert (folder / "data/raw/load.csv").read_bytes() == (folder / "load.csv").read_bytes()
    assert run("git", "status", "--porcelain", cwd=folder) == "?? load.csv\n"
    assert "exists already" in run("swarmcast", "init", ".", cwd=folder, succeeds=False)

    stopped = run("dvc", "repro", cwd=folder, succeeds=False)
    assert "- There are 10.0 days of history, and 56 are needed." in stopped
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
