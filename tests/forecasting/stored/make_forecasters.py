"""Stores forecasters that a release trained, with its answers. Run it once for each release, from the root:

    git worktree add ../released COMMIT
    python -m tests.forecasting.stored.make_forecasters ../released tests/forecasting/stored/release-VERSION [CASE ...]

Name the cases, since each takes about 2 MB. One that is stored already is left as it is, so a new case can be added
for an old release.
"""

import argparse
import json
import shutil
import sys
import tempfile
from pathlib import Path

import pandas as pd

from tests.forecasting.stored import asking
from tests.forecasting.stored.cases import CASES, OWN
from tests.forecasting.stored.releases import OWN_NETWORK, Release

# Weights that are still close to their random start answer to every input.
TINY = [
    *("search.samplers=[random]", "search.population=1", "search.generations=1", "search.workers=1"),
    *("training.max_steps=40", "finalists.ensemble_size=1", "data.target=load"),
]


def train(release, case, scratch):
    """Gives the project's folder."""
    readings = case.readings[case.readings["time"] < case.trained_until]
    if "series" in readings:
        readings = readings[readings["series"] != "new"]
    readings.to_csv(scratch / "load.csv", index=False)
    project = scratch / "grid"
    if OWN in case.settings:
        (project / "networks").mkdir(parents=True)
        shutil.copy(OWN_NETWORK, project / "networks")
    settings = [f"--set={setting}" for setting in TINY + case.settings]
    release.run("swarmcast", "init", "grid", "--data=load.csv", *settings, cwd=scratch)
    release.run("dvc", "repro", "train", cwd=project)
    return project


def store(release, case, project, folder):
    ensemble = project / "finalists/ensemble"
    finalist = ensemble if ensemble.exists() else project / "finalists/random"
    shutil.copytree(finalist, folder, ignore=shutil.ignore_patterns("backtest"))
    shutil.copy(project / "params.yaml", folder)
    lines = [f"  {json.dumps(name)}: {json.dumps(request)}" for name, request in case.requests.items()]
    (folder / "requests.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    readings = case.readings.reset_index(drop=True)
    spans = [request[field] for request in case.requests.values() for field in ("history", "future") if request[field]]
    asked_for = pd.concat([asking.rows(readings, span) for span in spans]).index.unique().sort_values()
    readings.loc[asked_for].to_csv(folder / "readings.csv.gz", index=False, compression={"method": "gzip", "mtime": 0})
    release.run(sys.executable, asking.__file__, folder, cwd=project)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("checkout", type=Path)
    parser.add_argument("folder", type=Path)
    parser.add_argument("cases", nargs="*", default=list(CASES))
    arguments = parser.parse_args()
    release = Release(arguments.checkout)
    for name in arguments.cases:
        if (arguments.folder / name).exists():
            print(f"{name} is stored already.")
            continue
        with tempfile.TemporaryDirectory() as scratch:
            case, made = CASES[name](), Path(scratch) / name
            store(release, case, train(release, case, Path(scratch)), made)
            shutil.copytree(made, arguments.folder / name)
        print(f"{name} is stored.", flush=True)


if __name__ == "__main__":
    main()
