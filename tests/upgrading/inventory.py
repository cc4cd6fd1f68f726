"""Writes what the MLflow and Optuna clients find in a project. In the project: `python inventory.py FILE`.

It is a program, so that it runs under a release's code too, and leaves no MLflow state in the process of the tests.
"""

import hashlib
import json
import sys
import tempfile
from pathlib import Path

import mlflow
import optuna

STUDIES = "sqlite:///optuna.db"


def inventory():
    mlflow.set_tracking_uri("sqlite:///mlflow.db")
    client = mlflow.MlflowClient()
    (model,) = client.search_registered_models()
    experiment = client.get_experiment_by_name(model.name)
    versions = client.search_model_versions(f"name = '{model.name}'")
    return {
        "champion": str(model.aliases["champion"]),
        "versions": {str(version.version): _version(version) for version in versions},
        "runs": {run.info.run_id: _run(client, run) for run in client.search_runs([experiment.experiment_id])},
        "studies": {name: _study(name) for name in optuna.get_all_study_names(STUDIES)},
        "issued": [line for file in sorted(Path("issued").glob("*.jsonl")) for line in _hashed_lines(file)],
    }


def _version(version):
    files = _artifacts(artifact_uri=f"models:/{version.name}/{version.version}")
    return {"run_id": version.run_id, "tags": version.tags, "artifacts": files}


def _run(client, run):
    run_id = run.info.run_id
    curves = {key: client.get_metric_history(run_id, key) for key in run.data.metrics}
    return {
        "status": run.info.status,
        "parameters": run.data.params,
        "tags": run.data.tags,
        "metrics": {key: sorted([point.step, point.value] for point in curve) for key, curve in curves.items()},
        "artifacts": _artifacts(run_id=run_id),
    }


def _study(name):
    study = optuna.load_study(study_name=name, storage=STUDIES)
    trials = {
        str(trial.number): {
            "state": trial.state.name,
            "value": trial.value,
            "parameters": trial.params,
            "attributes": trial.user_attrs,
        }
        for trial in study.trials
    }
    return {"attributes": study.user_attrs, "trials": trials}


def _artifacts(**source):
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(mlflow.artifacts.download_artifacts(**source, dst_path=scratch))
        files = sorted(file for file in folder.rglob("*") if file.is_file())
        return {file.relative_to(folder).as_posix(): _hash(file.read_bytes()) for file in files}


def _hashed_lines(file):
    return [_hash(line) for line in file.read_bytes().splitlines()]


def _hash(content):
    return hashlib.sha256(content).hexdigest()[:16]


if __name__ == "__main__":
    Path(sys.argv[1]).write_text(json.dumps(inventory()))
