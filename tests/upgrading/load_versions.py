"""Forecasts with every version through MLflow, as a user would. In the project: `python load_versions.py DAY FILE`."""

import json
import sys
from pathlib import Path

import mlflow

import swarmcast

if __name__ == "__main__":
    day, output = sys.argv[1:]
    mlflow.set_tracking_uri("sqlite:///mlflow.db")
    table = swarmcast.read("data/raw", timezone="Europe/Berlin").astype({"time": "str"})
    table.loc[table["time"] >= day, "load"] = float("nan")
    forecasts = {}
    for version in mlflow.MlflowClient().search_model_versions():
        model = mlflow.pyfunc.load_model(f"models:/{version.name}/{version.version}")
        forecasts[str(version.version)] = model.predict(table, params={"day": day}).to_dict("records")
    Path(output).write_text(json.dumps(forecasts))
