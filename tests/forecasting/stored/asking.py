"""Puts the stored requests to a stored forecaster. The release answered them through this same code.

A request names rows of the folder's `readings.csv.gz`. `history` and `future` are each the first time and the end, as
text that is compared with the `time` column, or null. `series` chooses series, and `options` go to `Forecaster.issue`.
"""

import gzip
import json
import sys
from functools import cache
from pathlib import Path

import pandas as pd

import swarmcast

ANSWERS = "answers.json.gz"


def requests_of(folder):
    return json.loads((folder / "requests.json").read_text())


@cache
def released_answers(folder):
    return json.loads(gzip.decompress((folder / ANSWERS).read_bytes()))


def answer(folder, request):
    forecaster, readings = _opened(folder)
    if "series" in request:
        readings = readings[readings["series"].isin(request["series"])]
    history, future = (rows(readings, request[field]) for field in ("history", "future"))
    try:
        forecast = forecaster.issue(
            history, None if future is None else future.drop(columns="load"), **request["options"]
        )
    except swarmcast.InputError:
        return {"refused": True}
    return {
        "refused": False,
        "day": forecast.day.isoformat(),
        "fallback": [[label.series, label.method] for label in forecast.fallback],
        "table": _columns(forecast.table),
        "total": None if forecast.total is None else _columns(forecast.total),
    }


def rows(readings, span):
    return None if span is None else readings[readings["time"].between(*span, inclusive="left")]


@cache
def _opened(folder):
    return swarmcast.Forecaster.load(folder), pd.read_csv(folder / "readings.csv.gz")


def _columns(table):
    numbers = {name: [float(f"{value:.8g}") for value in table[name]] for name in table.select_dtypes("number")}
    return table.to_dict("list") | numbers | {"time": [time.isoformat() for time in table["time"]]}


if __name__ == "__main__":
    stored = Path(sys.argv[1])
    answers = {name: answer(stored, request) for name, request in requests_of(stored).items()}
    (stored / ANSWERS).write_bytes(gzip.compress(json.dumps(answers).encode(), mtime=0))
