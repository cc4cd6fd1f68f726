"""A project: a folder with params.yaml and dvc.yaml, and the paths of everything in it."""

import os
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Self

from swarmcast.errors import SwarmcastError
from swarmcast_pipelines.settings.loading import load_settings
from swarmcast_pipelines.settings.params import Settings
from swarmcast_pipelines.settings.weather import WeatherRecord


class ProjectError(SwarmcastError):
    """A project is missing, or not in the state that a command needs."""


class Project:
    def __init__(self, root: Path) -> None:
        self.root = root = root.resolve()
        self.params = root / "params.yaml"
        self.pipeline = root / "dvc.yaml"

        self.raw = root / "data/raw"
        self.fetched_weather = self.raw / "open-meteo"
        # Hidden, so that the reader passes over it.
        self.weather_record = self.fetched_weather / ".fetched.json"
        self.sample = self.raw / "sample"
        self.sample_record = self.sample / ".sample.json"
        self.readings = root / "data/readings.parquet"
        self.prepared = root / "data/prepared"
        self.finalists = root / "finalists"
        self.bento = root / "champion.bento"
        self.issued = root / "issued"
        self.forecasts = root / "forecasts"

        self.validation = root / "reports/validation.json"
        self.data_docs = root / "reports/data-docs"
        self.metrics = root / "reports/metrics.json"
        self.variant_results = root / "reports/variants.json"
        self.backtest = root / "reports/backtest.csv"
        self.report = root / "reports/report.html"
        self.plots = root / "reports/plots"
        self.request = root / "reports/request.json"
        self.champion = root / "reports/champion.json"
        self.monitoring = root / "reports/monitor.json"
        self.monitoring_plot = root / "reports/monitor.png"

        # A DVC experiment may run in a temporary copy, but its runs belong with the project's.
        self.is_experiment = "DVC_EXP_BASELINE_REV" in os.environ
        home = Path(os.environ.get("DVC_ROOT", root)) if self.is_experiment else root
        self.tracking_database = home / "mlflow.db"
        self.artifacts = home / "mlartifacts"
        self.study_database = root / "optuna.db"
        self.fingerprints = root / ".swarmcast/fingerprints"
        self.report_draft = root / ".swarmcast/report.html"
        self.register_hashes = root / ".swarmcast/register-hashes.txt"
        self.served = root / ".swarmcast/served"
        self.last_readings = root / ".swarmcast/last-readings.parquet"
        self.bentoml_home = root / ".swarmcast/bentoml"

    @classmethod
    def here(cls) -> Self:
        """The project that the working directory is in."""
        for folder in (Path.cwd(), *Path.cwd().parents):
            project = cls(folder)
            if project.params.is_file() and project.pipeline.is_file():
                return project
        raise ProjectError(f"{Path.cwd()} is not in a project. Change to one, or make one with `swarmcast init DIR`.")

    @cached_property
    def settings(self) -> Settings:
        return load_settings(self.params)

    @cached_property
    def git_commit(self) -> str:
        head = subprocess.run(["git", "rev-parse", "HEAD"], cwd=self.root, capture_output=True, text=True, check=False)
        return head.stdout.strip() if head.returncode == 0 else "none"

    def read_weather_record(self) -> WeatherRecord | None:
        """What `swarmcast weather` has fetched, if anything."""
        try:
            return WeatherRecord.read_json(self.weather_record) if self.weather_record.is_file() else None
        except ValueError:
            raise ProjectError(
                f"{self.weather_record} is damaged, or of a newer Swarmcast. Move its folder out of data/raw/, and run "
                "`swarmcast weather`."
            ) from None

    def forecast(self, day: date) -> Path:
        return self.forecasts / f"{day}.csv"

    def search(self, sampler: str) -> Path:
        return self.root / "searches" / f"{sampler}.json"

    @contextmanager
    def scratch(self) -> Iterator[Path]:
        """A temporary folder on the project's own file system, so that moving out of it is atomic."""
        parent = self.root / ".swarmcast/scratch"
        parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=parent) as folder:
            yield Path(folder)

    @contextmanager
    def writing(self, output: Path) -> Iterator[Path]:
        """A path to write a file or folder to. It becomes `output` only if the block raises nothing."""
        with self.scratch() as folder:
            yield folder / output.name
            output.parent.mkdir(parents=True, exist_ok=True)
            if output.is_dir():
                shutil.rmtree(output)
            (folder / output.name).replace(output)


def sqlite_url(database: Path) -> str:
    return "sqlite:///" + database.as_posix().replace("%", "%25").replace("?", "%3F")
