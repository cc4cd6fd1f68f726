"""Saved views of the runs table. By itself, the MLflow UI shows no metric at all, and all kinds of run mixed."""

import json
import time
from typing import NamedTuple

from swarmcast_pipelines.tracking.tracker import Tracker

TAG_PREFIX = "mlflow.sharedViewState."


class View(NamedTuple):
    kind: str
    metrics: tuple[str, ...]
    tags: tuple[str, ...] = ()
    by_error: bool = True
    """Sorted by the first metric, or else newest first."""


VIEWS = {
    "Candidates": View("candidate", ("validation_mae", "validation_mape"), ("state", "data_hash")),
    "Searches": View("search", ("best_validation_mae",), ("data_hash",)),
    "Finalists": View("finalist", ("validation_mae", "test_mae", "test_coverage"), ("fitted_on",), by_error=False),
    "Monitoring": View(
        "monitor", ("issued_mae", "backtest_mae", "issued_bias", "issued_coverage"), ("retrain", "version"), False
    ),
}


def save_views(tracker: Tracker) -> None:
    """One that is there already stays, as its user may have changed it."""
    present = tracker.client.get_experiment(tracker.experiment_id).tags
    for name, view in VIEWS.items():
        if (tag := TAG_PREFIX + name.lower()) not in present:
            saved = {"name": name, "createdAt": round(1000 * time.time()), "state": json.dumps(_state(view))}
            tracker.client.set_experiment_tag(tracker.experiment_id, tag, json.dumps(saved))


def links(tracker: Tracker) -> dict[str, str]:
    """By title, what follows the UI's address."""
    runs, mode = f"/#/experiments/{tracker.experiment_id}/runs", "workflowType=machine_learning"
    views = {name: f"{runs}?{mode}&viewStateShareKey={name.lower()}" for name in VIEWS}
    return views | {"Versions": f"/#/models/{tracker.project.settings.name}?{mode}"}


def _state(view: View) -> dict[str, object]:
    metrics, tags = [f"metrics.`{name}`" for name in view.metrics], [f"tags.`{name}`" for name in view.tags]
    return {
        "searchFilter": f"tags.kind = '{view.kind}'",
        "orderByKey": metrics[0] if view.by_error else "attributes.start_time",
        "orderByAsc": view.by_error,
        "selectedColumns": [*(["attributes.`Models`"] if view.kind == "finalist" else []), *metrics, *tags],
    }
