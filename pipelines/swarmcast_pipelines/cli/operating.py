"""The commands that run a project's stages and servers."""

import os
import socket
import sys
from functools import partial
from typing import Annotated, Literal

import typer

LOOPBACK = "127.0.0.1"
Port = Annotated[int, typer.Option(min=1, max=65535, help="The port to listen on.")]
StageName = Literal[
    "fingerprint", "ingest", "validate", "preprocess", "search", "train", "evaluate", "compare", "register", "package"
]


def ui(port: Port = 5000) -> None:
    """Open the MLflow UI on loopback.

    It prints links to its pages. The first shows which version is champion, which is best, and by how much.

    \b
    swarmcast ui --port 5001
    """
    from swarmcast_pipelines.failures.secrets import without_secrets
    from swarmcast_pipelines.operations.supervising import supervise
    from swarmcast_pipelines.operations.watching import watch_alias
    from swarmcast_pipelines.project import Project
    from swarmcast_pipelines.tracking.location import is_server, tracking_uri
    from swarmcast_pipelines.tracking.overview import Overview
    from swarmcast_pipelines.tracking.registry import Registry
    from swarmcast_pipelines.tracking.tracker import Tracker
    from swarmcast_pipelines.tracking.views import links, save_views

    project = Project.here()
    uri, tracker, address = tracking_uri(project), Tracker(project), f"http://{LOOPBACK}:{port}"
    if is_server(uri):
        print("This project logs to the MLflow server in MLFLOW_TRACKING_URI:")
        address = without_secrets(uri).rstrip("/")
    else:
        _require_free(LOOPBACK, port)
        print(f"The MLflow UI is starting at {address}")
    save_views(tracker)
    registry = Registry(tracker)
    Overview(registry).refresh(thorough=True)
    for title, link in links(tracker).items():
        print(f"  {title:<12}{address}{link}")
    if is_server(uri):
        return
    environment = {
        # The URI is passed in the environment, because it may hold a password and command lines are public.
        "MLFLOW_BACKEND_STORE_URI": uri,
        "MLFLOW_REGISTRY_STORE_URI": uri,
        "MLFLOW_ENABLE_AI_GATEWAY": "false",
        "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
        "PYTHONWARNINGS": "ignore:starlette.middleware.wsgi is deprecated",
    }
    options = ["--workers", "1", "--no-serve-artifacts", "--default-artifact-root", project.artifacts.as_uri()]
    options += ["--uvicorn-opts", "--no-access-log"]
    command = [sys.executable, "-m", "mlflow", "server", *options, "--host", LOOPBACK, "--port", str(port)]
    sys.stdout.flush()
    raise typer.Exit(supervise(command, {**os.environ, **environment}, partial(watch_alias, registry)))


def serve(
    port: Port = 3000,
    host: Annotated[str, typer.Option(help="The address. Any but loopback needs SWARMCAST_API_KEY.")] = LOOPBACK,
    workers: Annotated[int | None, typer.Option(min=1, max=256, help="Worker processes. Default: 1.")] = None,
) -> None:
    """Serve the champion's forecasts, and follow it when it changes.

    \b
    swarmcast serve --port 3000
    curl -H 'Content-Type: application/json' -d @reports/request.json http://127.0.0.1:3000/forecast
    """
    from swarmcast_pipelines.project import Project
    from swarmcast_serving.access import check_host

    project, address = Project.here(), check_host(host)
    _require_free(address, port)

    from swarmcast_pipelines.operations.following import ChampionFollower
    from swarmcast_pipelines.operations.supervising import supervise
    from swarmcast_serving import SERVICE, WORKERS_VARIABLE
    from swarmcast_serving.folder import FOLDER_VARIABLE
    from swarmcast_serving.issued import ISSUED_VARIABLE

    follower = ChampionFollower(project)
    shown = f"[{address}]" if ":" in address else address
    print(f"Version {follower.start().version} is starting at http://{shown}:{port}/forecast")
    print(f"Its dashboard is at http://{shown}:{port}/dashboard", flush=True)
    environment = {
        ISSUED_VARIABLE: str(project.issued),
        **os.environ,
        FOLDER_VARIABLE: str(project.served),
        "BENTOML_HOME": str(project.bentoml_home),
        **({WORKERS_VARIABLE: str(workers)} if workers else {}),
    }
    options = ["--working-dir", str(project.served), "--host", address, "--port", str(port)]
    raise typer.Exit(
        supervise([sys.executable, "-m", "bentoml", "serve", SERVICE, *options], environment, follower.follow)
    )


def stage(
    name: Annotated[StageName, typer.Argument(metavar="NAME", help="A stage of dvc.yaml.")],
    sampler: Annotated[Literal["pso", "ga", "de", "random"] | None, typer.Option(help="For the search stage.")] = None,
) -> None:
    """Run one stage. `dvc repro` calls this for the stages that are out of date.

    \b
    swarmcast stage search --sampler pso
    """
    from swarmcast_pipelines.cli.launch import launch

    if (name == "search") != (sampler is not None):
        raise typer.BadParameter("the search stage needs it, and no other takes it.", param_hint="--sampler")
    launch(name, sampler)


def _require_free(address: str, port: int) -> None:
    try:
        socket.create_server((address, port), family=socket.AF_INET6 if ":" in address else socket.AF_INET).close()
    except OSError as error:
        raise typer.BadParameter(
            f"{address}:{port}: {os.strerror(error.errno or 0)}. Choose another.", param_hint="--port"
        ) from None
