"""Candidates that really diverge, raise and run out of memory, by way of a project's own network."""

import re

import mlflow
import pytest

from swarmcast_pipelines.project import sqlite_url
from tests.processes import run
from tests.tiny_project import candidates, copy_of, edit, search_networks_alone

pytestmark = pytest.mark.system

NETWORK = """
import os, pathlib, torch
from swarmcast_models.network import Network

SPACE = {"width": {"default": 8, "low": 4, "high": 16}}
FATES = %r

class Fickle(Network):
    def __init__(self, shape, task, parameters):
        super().__init__(shape, task, parameters)
        self.layer = torch.nn.Linear(shape.future_features, parameters["width"])
        # Each new candidate meets the next fate, and meets it again if it is tried again.
        seen, seed = pathlib.Path(%r), str(torch.initial_seed())
        seeds = list(dict.fromkeys([*seen.read_text().split(), seed]))
        seen.write_text(" ".join(seeds))
        self.fate = FATES[min(seeds.index(seed), len(FATES) - 1)]

    @classmethod
    def hidden_size(cls, parameters):
        return parameters["width"]

    def median(self, batch):
        hidden = self.layer(batch.future)
        if self.fate == "raises":
            raise ValueError("a layer is missing")
        if self.fate == "asks for too much":
            torch.empty(2**55)
        if self.fate == "is killed":
            os.kill(os.getpid(), 9)
        return hidden.mean(dim=-1) * (float("inf") if self.fate == "diverges" else 1), hidden
"""
REASONS = {
    "raises": "ValueError: a layer is missing",
    "asks for too much": "can't allocate memory",
    "is killed": "perhaps for lack of memory",
    "diverges": "diverged",
}


def test_each_fails_alone_with_its_reason_and_changed_code_starts_a_new_study(tiny, tmp_path):
    project = copy_of(tiny.prepared, tmp_path)
    edit(project.params, "workers: 2", "workers: 1")
    search_networks_alone(project.params)
    project.params.write_text(re.sub(r"networks: \[.*?]", "networks: [fickle]", project.params.read_text()))
    (project.root / "networks").mkdir()

    def search(fates, succeeds=True):
        (seen := tmp_path / "seen").write_text("")
        (project.root / "networks/fickle.py").write_text(NETWORK % (fates, str(seen)))
        return run("dvc", "repro", "search", cwd=project.root, succeeds=succeeds)

    search([*REASONS, "learns"])
    results, client = candidates(project.search("pso")), mlflow.MlflowClient(sqlite_url(project.tracking_database))
    assert [each["state"] for each in results] == ["failed"] * 4 + ["complete"] * 4
    experiment = client.get_experiment_by_name("grid").experiment_id
    failed = client.search_runs([experiment], "attributes.status = 'FAILED'", order_by=["attributes.run_name"])
    for logged, reason in zip(failed, REASONS.values(), strict=True):
        assert reason in logged.data.tags["reason"]

    printed = search(["raises"], succeeds=False)
    assert re.search(
        r"Every candidate of search@pso failed.*fickle.py, line 25: ValueError: a layer is missing", printed
    )
    assert "Resuming" not in printed
    assert not project.search("pso").exists()
