"""The model that is logged for each version."""

import json
import site
import sys
from pathlib import Path

import mlflow
import pandas as pd
import pytest
from mlflow.exceptions import MlflowException
from mlflow.pyfunc import scoring_server

import swarmcast
from swarmcast.errors import InputError
from swarmcast_pipelines.project import Project
from swarmcast_pipelines.shipping import FORECASTER_REQUIREMENTS
from swarmcast_pipelines.tracking.model_log import log_model
from swarmcast_pipelines.tracking.pyfunc import signature
from swarmcast_pipelines.tracking.tracker import Tracker
from tests import processes
from tests.serving.requests import DAY, tables_for

pytestmark = pytest.mark.filterwarnings("ignore::swarmcast.ForecastWarning")

NUMBERS = ["load", "temperature", "kiln"]
PREDICT = f"""
import sys, mlflow, pandas
forecast = mlflow.pyfunc.load_model(sys.argv[1]).predict(pandas.read_csv("table.csv"), params={{"day": "{DAY}"}})
forecast.to_csv("forecast.csv")
import swarmcast
print(swarmcast.__file__)
"""


@pytest.fixture(scope="module")
def folder(trained, tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("project"))
    project.params.write_text("name: grid\n")
    tracker, meters = Tracker(project), trained("meters")
    with tracker.as_default(), mlflow.start_run(tracker.start_run("finalist", {}, {})), project.scratch() as scratch:
        model_id = log_model(meters.forecaster, meters.folder, scratch)
        return Path(mlflow.artifacts.download_artifacts(f"models:/{model_id}"))


@pytest.fixture
def model(folder, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    return mlflow.pyfunc.load_model(str(folder))


@pytest.fixture
def table(trained):
    """Whole numbers, as floats. The rows without a load are the future."""
    table = pd.concat(tables_for(trained("meters").table), ignore_index=True)
    return table.astype({"time": "str"}).round()


@pytest.fixture
def expected(trained, table):
    return pytest.approx(trained("meters").forecaster.predict(table, table, day=DAY)["load"].tolist())


def test_it_asks_pypi_for_libraries_only(folder):
    names = {line.partition("==")[0] for line in (folder / "requirements.txt").read_text().split()}
    assert names == {"mlflow", *FORECASTER_REQUIREMENTS}
    assert "swarmcast" not in (folder / "conda.yaml").read_text()


@pytest.mark.parametrize("is_installed", [False, True])
def test_it_brings_its_code_and_gives_way_to_an_installed_swarmcast(folder, table, expected, tmp_path, is_installed):
    table.to_csv(tmp_path / "table.csv", index=False)
    # Links to everything in site-packages but Swarmcast. Without `site`, Python does not find it there either.
    libraries = tmp_path / "libraries"
    libraries.mkdir()
    for entry in Path(site.getsitepackages()[0]).iterdir():
        if "swarmcast" not in entry.name:
            (libraries / entry.name).symlink_to(entry)
    command = (sys.executable, *([] if is_installed else ["-S"]), "-c", PREDICT, folder)
    printed = processes.run(*command, cwd=tmp_path, PYTHONPATH="" if is_installed else str(libraries))
    bundled = folder / "code/swarmcast.zip/swarmcast/__init__.py"
    assert printed.splitlines()[-1] == (swarmcast.__file__ if is_installed else str(bundled))
    assert pd.read_csv(tmp_path / "forecast.csv")["load"].tolist() == expected


@pytest.mark.parametrize("dtype", ["float64", "float32", "Int64"])
def test_it_takes_any_type_of_number(model, table, expected, dtype):
    forecast = model.predict(table.astype(dict.fromkeys(NUMBERS, dtype)), params={"day": DAY})
    assert forecast["load"].tolist() == expected


def test_it_takes_the_issue_time_and_the_days(model, table, expected):
    assert model.predict(table, params={"issued_at": f"{DAY}T00:00", "days": 1})["load"].tolist() == expected
    assert model.predict(table, params={"issued_at": "2023-06-10T24:00"})["time"][0] == "2023-06-11T00:00:00"
    with pytest.raises(InputError, match="days: 2 are asked for"):
        model.predict(table, params={"days": 2})


@pytest.mark.parametrize("orient", [None, "records", "list"])
def test_it_takes_an_integer_load_and_a_numbered_series(model, table, orient):
    history = table[table["series"] == "=town"].dropna()
    params = {"day": DAY, "fallback": True, "new_series": True}
    integers = history.assign(series=7).astype(dict.fromkeys(NUMBERS, "int64"))
    forecast = model.predict(integers.to_dict(orient) if orient else integers, params=params)
    pd.testing.assert_frame_equal(forecast, model.predict(history.assign(series="7"), params=params))


@pytest.mark.filterwarnings("ignore:.*An input example was not provided")
def test_a_version_without_its_own_code_takes_integers_too(trained, table, expected, tmp_path):
    meters = trained("meters")
    mlflow.pyfunc.save_model(
        tmp_path / "model",
        loader_module="swarmcast_pipelines.tracking.pyfunc",
        data_path=str(meters.folder),
        signature=signature(meters.forecaster),
        pip_requirements=[],
    )
    model = mlflow.pyfunc.load_model(str(tmp_path / "model"))
    assert model.predict(table.astype({"temperature": "int64"}), params={"day": DAY})["load"].tolist() == expected


def test_a_model_of_another_loader_keeps_mlflows_check(model, table):
    model.metadata.flavors["python_function"]["loader_module"] = "another"
    with pytest.raises(MlflowException, match="Can not safely convert int64 to float64"):
        model.predict(table.astype({"temperature": "int64"}))


@pytest.mark.parametrize("form", ["dataframe_records", "dataframe_split", "instances", "inputs", "csv"])
def test_mlflows_server_passes_on_each_form_of_request(model, table, expected, form):
    rows = json.loads(table.to_json(orient="records"))
    content = {
        "dataframe_split": json.loads(table.to_json(orient="split")),
        "inputs": {name: [row[name] for row in rows] for name in table},
    }.get(form, rows)
    request = (
        (table.to_csv(index=False), "text/csv") if form == "csv" else (json.dumps({form: content}), "application/json")
    )
    reply = scoring_server.invocations(*request, model, model.metadata.get_input_schema())
    assert [row["load"] for row in json.loads(reply.response)["predictions"]] == expected
