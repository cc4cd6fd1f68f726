"""Stores a small project that a release made, with what the release answered in it. Run it once for each release:

    git worktree add ../released COMMIT
    python -m tests.upgrading.make_project ../released tests/upgrading/release-VERSION.tar.xz

Run it from the root. It takes a few minutes. The archive holds the project, `town/`, and the answers, `released.json`.
"""

import argparse
import getpass
import hashlib
import json
import re
import shutil
import socket
import sqlite3
import sys
import tarfile
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd

from tests.forecasting.stored.cases import made_up
from tests.forecasting.stored.releases import OWN_NETWORK, Release

HERE = Path(__file__).parent.resolve()
FOLDER = Path("/tmp/example")
"""MLflow stores absolute paths, so the project is made in a place that says nothing about the machine."""
SETTINGS = [
    *("search.samplers=[pso]", "search.population=2", "search.generations=1", "search.workers=1"),
    *("training.max_steps=30", "finalists.ensemble_size=2", "split.test=14d", "training.networks=[day_encoder]"),
    "training.hyperparameters={day_encoder: {width: 4, depth: 0, head_width: 4, response_width: 4}}",
]
CHANGES = {
    '["day_encoder"]': '["every_input"]',
    "day_encoder: {width: 4, depth: 0, head_width: 4, response_width: 4}": "every_input: {gain: 0.3}",
    "generations: 1": "generations: 2",
}
"""To `params.yaml`, for the second run."""
ISSUED_DAYS = ("2023-04-06", "2023-04-07", "2023-04-08", "2023-04-09")
LEFT_OUT = (
    *("reports/report.html", "reports/data-docs", "champion.bento"),
    *(".git/hooks", ".dvc/tmp", ".swarmcast/scratch"),
)
"""Mostly other projects' code and pictures, 8 MB of them. `dvc repro` writes the outputs among them again."""
REGISTRIES = r"pypi\.|pythonhosted|anaconda\.|download\.pytorch|index-url|find-links"


def make(release, project):
    """The first champion is a built-in network. After more readings, the second is the user's own."""

    def run(*command):
        return release.run(*command, cwd=project)

    def retrain(message):
        run("dvc", "repro")
        run("git", "add", ".")
        run("git", "-c", "user.name=Someone", "-c", "user.email=someone@example.com", "commit", "-m", message)

    times = pd.date_range("2023-01-09", "2023-04-10", freq="h", tz="Europe/Berlin", inclusive="left")
    readings = made_up(times, np.random.default_rng(8)).drop(columns="kiln")
    readings[times < "2023-04-01"].to_csv(FOLDER / "winter.csv", index=False)
    options = ["--data=winter.csv", "--timezone=Europe/Berlin", "--country=DE", "--known=temperature"]
    release.run("swarmcast", "init", project.name, *options, *(f"--set={each}" for each in SETTINGS), cwd=FOLDER)
    retrain("Train the default network")
    run("swarmcast", "predict", "--day=2023-03-31")

    readings[times >= "2023-04-01"].to_csv(project / "data/raw/april.csv", index=False)
    (project / "networks").mkdir()
    shutil.copy(OWN_NETWORK, project / "networks")
    params = (project / "params.yaml").read_text()
    for old, new in CHANGES.items():
        assert old in params, params
        params = params.replace(old, new)
    (project / "params.yaml").write_text(params)
    retrain("Train our own network")
    winner = json.loads(run("swarmcast", "status", "--json"))["winner"]["version"]
    run("swarmcast", "promote", winner, "--replaceable")


def use(release, project):
    """What the release answers. Its forecasts and its monitoring add to what the project has stored."""

    def printed(*words):
        return json.loads(release.run("swarmcast", *words, "--json", cwd=project))

    forecasts = {day: printed("predict", f"--day={day}") for day in ISSUED_DAYS}
    return {"predict": forecasts, "monitor": printed("monitor"), "status": printed("status")}


def written_by(release, project, script, *arguments):
    release.run(sys.executable, HERE / script, *arguments, FOLDER / "output.json", cwd=project)
    return json.loads((FOLDER / "output.json").read_text())


def slim(project):
    for path in (project / name for name in LEFT_OUT):
        if path.is_dir():
            shutil.rmtree(path)
        else:
            path.unlink(missing_ok=True)
    cache = project / ".dvc/cache/files/md5"
    kept = {hashlib.md5(file.read_bytes()).hexdigest() for file in _files(project) if cache not in file.parents}
    for file in _files(cache):
        is_listing = file.suffix == ".dir"
        needs = (
            {entry["md5"] for entry in json.loads(file.read_text())} if is_listing else {file.parent.name + file.name}
        )
        if not needs <= kept:
            file.unlink()


def anonymise(project):
    with closing(sqlite3.connect(project / "mlflow.db")) as database, database:
        command = str(Path(sys.executable).with_name("swarmcast"))
        database.execute("UPDATE logged_model_tags SET tag_value = 'swarmcast' WHERE tag_value = ?", [command])
    for name in ("mlflow.db", "optuna.db"):
        # Free pages keep what was overwritten.
        with closing(sqlite3.connect(project / name)) as database:
            database.execute("VACUUM")


def refuse_traces(release, checkout, project):
    """Git's objects are compressed, so they are searched as git prints them."""
    places = [re.escape(str(path)) for path in (checkout.resolve(), HERE.parents[1], sys.prefix, Path.home())]
    names = [rf"\b{re.escape(name)}\b" for name in (getpass.getuser(), socket.gethostname())]
    contents = {file: file.read_bytes() for file in [*_files(project), FOLDER / "released.json"]}
    contents["git's history"] = release.run("git", "log", "--all", "--patch", "--format=fuller", cwd=project).encode()
    for place, content in contents.items():
        # A short name turns up by chance in binary data, so only stretches of text are searched.
        text = b"\n".join(re.findall(rb"[ -~]{12,}", content)).decode()
        if found := re.search(rf".{{0,40}}({'|'.join([*places, *names, REGISTRIES])}).{{0,40}}", text):
            raise SystemExit(f"{place} tells of this machine: {found[0]}")


def pack(project, archive):
    def without_owner(member):
        return member.replace(uid=0, gid=0, uname="", gname="", mtime=int(member.mtime), deep=False)

    with tarfile.open(archive, "x:xz", preset=9) as packed:
        for path in (project, FOLDER / "released.json"):
            packed.add(path, path.name, filter=without_owner)


def _files(folder):
    return [path for path in folder.rglob("*") if path.is_file()]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("checkout", type=Path)
    parser.add_argument("archive", type=Path)
    arguments = parser.parse_args()
    for path in (arguments.archive, FOLDER):
        if path.exists():
            raise SystemExit(f"{path} exists already.")
    release, project = Release(arguments.checkout), FOLDER / "town"
    FOLDER.mkdir()
    make(release, project)
    released = use(release, project)
    released["versions"] = written_by(release, project, "load_versions.py", ISSUED_DAYS[-1])
    released["inventory"] = written_by(release, project, "inventory.py")
    (FOLDER / "released.json").write_text(json.dumps(released, indent=1))
    slim(project)
    anonymise(project)
    refuse_traces(release, arguments.checkout, project)
    pack(project, arguments.archive)
    # While it is there, a project that still pointed at its first place would seem to work.
    shutil.rmtree(FOLDER)


if __name__ == "__main__":
    main()
