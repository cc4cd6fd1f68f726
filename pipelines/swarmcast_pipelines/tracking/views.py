"""Saved views of the runs table. By itself, the MLflow UI shows no metric at all, and all kinds of run mixed."""

import json
import time
from typing import NamedTuple

from swarmcast_pipelines.tracking.tracker import Tracker

TAG_PREFIX = "mlflow.sharedViewState."


class View(NamedTuple):
    kind: str
    metrics: tuple[str, ...]
    tags: tuple[str, ...]
    sorted_by: str | None = None
    """The objective, which is then the first metric. None for the newest run first."""

    @property
    def key(self) -> str:
        return "-".join(filter(None, (self.kind, self.sorted_by)))


def save_views(tracker: Tracker) -> None:
    """A view that exists already is kept, as its user may have changed it."""
    present = tracker.client.get_experiment(tracker.experiment_id).tags
    for title, view in _views(tracker).items():
        if TAG_PREFIX + view.key not in present:
            name = " by ".join(filter(None, (title, view.sorted_by)))
            saved = {"name": name, "createdAt": round(1000 * time.time()), "state": json.dumps(_state(view))}
            tracker.client.set_experiment_tag(tracker.experiment_id, TAG_PREFIX + view.key, json.dumps(saved))


def links(tracker: Tracker) -> dict[str, str]:
    """The path of each view by its title, to append to the UI's address."""
    runs, mode = f"/#/experiments/{tracker.experiment_id}/runs", "workflowType=machine_learning"
    views = {title: f"{runs}?{mode}&viewStateShareKey={view.key}" for title, view in _views(tracker).items()}
    return views | {"Versions": f"/#/models/{tracker.project.settings.name}?{mode}"}


def _views(tracker: Tracker) -> dict[str, View]:
    objective = tracker.project.settings.search.objective
    errors = tuple(f"validation_{name}" for name in dict.fromkeys((objective, "mae", "mape")))
    issued = ("issued_mae", "backtest_mae", "issued_bias", "issued_coverage")
    return {
        "Candidates": View("candidate", errors, ("state", "data_hash"), objective),
        "Searches": View("search", (f"best_validation_{objective}",), ("data_hash",), objective),
        "Finalists": View("finalist", ("validation_mae", "test_mae", "test_coverage"), ("fitted_on",)),
        "Updates": View("update", (), ("version", "learnt_to", "refused")),
        "Monitoring": View("monitor", issued, ("retrain", "version")),
    }


def _state(view: View) -> dict[str, object]:
    metrics, tags = [f"metrics.`{name}`" for name in view.metrics], [f"tags.`{name}`" for name in view.tags]
    return {
        "searchFilter": f"tags.kind = '{view.kind}'",
        "orderByKey": metrics[0] if view.sorted_by else "attributes.start_time",
        "orderByAsc": bool(view.sorted_by),
        "selectedColumns": [*(["attributes.`Models`"] if view.kind == "finalist" else []), *metrics, *tags],
    }
