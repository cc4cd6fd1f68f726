"""The commands that work inside a project."""

import importlib
import os
import socket
import sys
from typing import Annotated, Literal, NoReturn

import typer

LOOPBACK = "127.0.0.1"
Port = Annotated[int, typer.Option(min=1, max=65535, help="The port on loopback.")]
StageName = Literal[
    "fingerprint", "ingest", "validate", "preprocess", "search", "train", "evaluate", "register", "package"
]


def status() -> None:
    """Show the champion's error beside the naive forecast's."""
    from swarmcast_pipelines.project import Project
    from swarmcast_pipelines.tracking.registry import Registry
    from swarmcast_pipelines.tracking.tracker import Tracker
    from swarmcast_pipelines.wording import against_naive

    project = Project.here()
    champion = Registry(Tracker(project)).require_champion()
    tags = champion.tags
    print(f"The champion is version {champion.version} of {champion.name}.")
    # A version that someone registered by hand has no scores.
    if "test_mae" in tags:
        verdict = against_naive(float(tags["test_mae"]), tags["naive"], float(tags["naive_test_mae"]))
        print(f"On its test period: {verdict}.")
    print(f"\nThe latest report:      {os.path.relpath(project.report)}")
    print("Compare candidates:     swarmcast ui")
    print("Serve forecasts:        swarmcast serve")


def ui(port: Port = 5000) -> None:
    """Open the MLflow UI on loopback."""
    from swarmcast_pipelines.project import Project
    from swarmcast_pipelines.tracking.location import is_server, tracking_uri

    project = Project.here()
    uri = tracking_uri(project)
    if is_server(uri):
        print("This project logs to the MLflow server in MLFLOW_TRACKING_URI. Open that address in a browser.")
        return
    _require_free(port)
    print(f"The MLflow UI is starting at http://{LOOPBACK}:{port}/#/experiments?workflowType=machine_learning")
    # The address goes by the environment, because it may hold a password and command lines are public.
    environment = {"MLFLOW_BACKEND_STORE_URI": uri, "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
    options = ["--workers", "1", "--no-serve-artifacts", "--default-artifact-root", project.artifacts.as_uri()]
    _become("mlflow", ["server", *options], port, environment)


def serve(port: Port = 3000) -> None:
    """Serve the champion's forecasts on loopback."""
    from swarmcast_pipelines.bento import SERVICE
    from swarmcast_pipelines.project import Project
    from swarmcast_pipelines.tracking.registry import Registry, identify
    from swarmcast_pipelines.tracking.tracker import Tracker
    from swarmcast_serving.folder import FOLDER_VARIABLE

    project = Project.here()
    _require_free(port)
    registry = Registry(Tracker(project))
    champion = identify(registry.require_champion())
    registry.copy_to(project.served, champion)
    print(f"Version {champion.version} is starting at http://{LOOPBACK}:{port}/forecast")
    environment = {FOLDER_VARIABLE: str(project.served), "BENTOML_HOME": str(project.bentoml_home)}
    _become("bentoml", ["serve", SERVICE, "--working-dir", str(project.served)], port, environment)


def stage(
    name: Annotated[StageName, typer.Argument(metavar="NAME", help="A stage of dvc.yaml.")],
    sampler: Annotated[Literal["pso", "ga", "de"] | None, typer.Option(help="For the search stage.")] = None,
) -> None:
    """Run one stage. `dvc repro` calls this for the stages that are out of date."""
    from swarmcast_pipelines.project import Project

    if (name == "search") != (sampler is not None):
        raise typer.BadParameter("the search stage needs it, and no other takes it.", param_hint="--sampler")
    run = getattr(importlib.import_module(f"swarmcast_pipelines.stages.{name}"), name)
    run(Project.here(), *([sampler] if sampler else []))


def _require_free(port: int) -> None:
    try:
        socket.create_server((LOOPBACK, port)).close()
    except OSError as error:
        raise typer.BadParameter(
            f"{port}: {os.strerror(error.errno or 0)}. Choose another.", param_hint="--port"
        ) from None


def _become(module: str, arguments: list[str], port: int, environment: dict[str, str]) -> NoReturn:
    """Replace this process by the server, so that signals reach it directly."""
    sys.stdout.flush()
    command = [sys.executable, "-m", module, *arguments, "--host", LOOPBACK, "--port", str(port)]
    os.execve(sys.executable, command, {**os.environ, **environment})
