"""Logs a forecaster as an MLflow model that brings its own code. The name `swarmcast` on PyPI is not ours."""

import warnings
import zipfile
from pathlib import Path

import mlflow

import swarmcast
from swarmcast.forecaster import Forecaster
from swarmcast_pipelines.shipping import FORECASTER_REQUIREMENTS, requirements_of
from swarmcast_pipelines.tracking import pyfunc, swarmcast_loader


def log_model(forecaster: Forecaster, folder: Path, scratch: Path) -> str:
    """Logs to MLflow's active run, and returns the model's id."""
    loader, archive = Path(swarmcast_loader.__file__), scratch / swarmcast_loader.ARCHIVE
    _write_code(archive)
    with warnings.catch_warnings():
        # An example would copy weeks of the user's readings into every version.
        warnings.filterwarnings("ignore", message=".*An input example was not provided")
        logged = mlflow.pyfunc.log_model(
            name="forecaster",
            loader_module=loader.stem,
            data_path=str(folder),
            code_paths=[str(loader), str(archive)],
            signature=pyfunc.signature(forecaster),
            pip_requirements=requirements_of(forecaster, FORECASTER_REQUIREMENTS),
        )
    return str(logged.model_id)


def _write_code(path: Path) -> None:
    """The package `swarmcast`, and the module `pyfunc` within its packages."""
    forecasting, wrapper = Path(swarmcast.__file__).parent, Path(pyfunc.__file__)
    sources = {
        forecasting.parent: sorted(forecasting.rglob("*.py")),
        wrapper.parents[2]: [wrapper.parents[1] / "__init__.py", wrapper.with_name("__init__.py"), wrapper],
    }
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        for root, files in sources.items():
            for file in files:
                archive.write(file, file.relative_to(root))
