"""What the end-to-end tests do to a finished project."""

import json
import re
import shutil
import tarfile
import time
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pandas as pd
import pytest
from typer.testing import CliRunner

from swarmcast.data.prepared import Prepared
from swarmcast_pipelines.champions.history import ChampionHistory
from swarmcast_pipelines.cli import app
from swarmcast_pipelines.settings.results import Metrics, Ranking
from swarmcast_pipelines.tracking import finalist_log
from swarmcast_pipelines.tracking.registry import Registry
from swarmcast_pipelines.tracking.tracker import Tracker


def registry_of(project):
    return Registry(Tracker(project))


def swarmcast(*words, status=0):
    """The command's standard output. It runs in this process, which spares the imports, and raises its errors."""
    result = CliRunner().invoke(app, [str(word) for word in words], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.stdout


def champion():
    return json.loads(swarmcast("status", "--json"))["champion"]


def set_alias(registry, version):
    """As the UI does."""
    registry.client.set_registered_model_alias(registry.name, "champion", version)


def files_of(registry, version):
    uri = registry.client.get_model_version_download_uri(registry.name, version)
    return next(Path(unquote(urlsplit(uri).path)).rglob("forecaster.json")).parent


def damage(registry, version):
    """Returns what undoes it."""
    file = files_of(registry, version) / "network-0.onnx"
    whole = file.read_bytes()
    file.write_bytes(whole[:100])
    return lambda: file.write_bytes(whole)


def edit_manifest(folder, changes):
    """`changes` are values by dotted key."""
    manifest = json.loads((folder / "forecaster.json").read_text())
    for key, value in changes.items():
        *sections, last = key.split(".")
        place = manifest
        for section in sections:
            place = place[section]
        place[last] = value
    (folder / "forecaster.json").write_text(json.dumps(manifest))


def make_rival_champion(registry, changes, finalist=0):
    """Make a changed copy of a finalist the champion, as an earlier `dvc repro` would have. Returns its version."""
    project, history = registry.tracker.project, ChampionHistory(registry)
    original, prepared = Ranking.load(project.finalists).finalists[finalist], Prepared.load(project.prepared)
    scores = Metrics.read_json(project.metrics).test
    tested = finalist_log.BacktestScores(
        prepared.periods.validation, prepared.panel.clock, scores, "yesterday_again", 1.0
    )
    with project.scratch() as scratch:
        folder = shutil.copytree(project.finalists / original.name, scratch / "rival")
        edit_manifest(folder, changes)
        version = finalist_log.FinalistLog(registry).register(original, folder, tested, scratch / "none", "earlier")
    history.set_champion(
        history.read().champions.followed_by(str(version.version), held=False), "promoted", "It was first."
    )
    return str(version.version)


def packaged(project):
    with tarfile.open(project.bento) as archive:
        return json.load(archive.extractfile("./src/forecasters/champion.json"))["version"]


def stages_run(printed):
    return set(re.findall(r"Running stage '(.*?)'", printed))


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.1)


def assert_equals_backtest(forecast, project, day):
    tested = pd.read_csv(project.backtest).loc[lambda table: table["time"].str.startswith(day)]
    assert list(forecast["time"]) == list(tested["time"])
    assert forecast[["load", "q10", "q90"]].to_numpy() == pytest.approx(
        tested[["forecast", "q10", "q90"]].to_numpy(), rel=1e-5
    )
