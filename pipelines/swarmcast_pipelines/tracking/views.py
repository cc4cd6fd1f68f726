"""Saved views of the runs table. By itself, the MLflow UI shows no metric at all, and all kinds of run mixed."""

import json
import time
from collections.abc import Mapping
from typing import NamedTuple

from swarmcast.members.choices import DEFAULT_CHOICES
from swarmcast_pipelines.settings.params import Settings
from swarmcast_pipelines.tracking.descriptions import CELLS, SORT_KEY
from swarmcast_pipelines.tracking.tracker import Tracker

TAG_PREFIX = "mlflow.sharedViewState."
RUN_NAME, CREATED = "attributes.`Run Name`", "runDateAndNestInfo"
WIDTHS = {"version": 70, "role": 92, "test error": 86, "test MAE": 96, "vs best": 84}
WIDTHS |= {"test days": 190, "fitted_on": 190, "choices": 400, "data_hash": 150}


class View(NamedTuple):
    kind: str
    metrics: tuple[str, ...]
    tags: tuple[str, ...]
    sorted_by: str | None = None
    """What the first metric is called in the view's name. None for the newest run first."""
    parameters: tuple[str, ...] = ()
    cells: tuple[str, ...] = ()
    """Tags that come before the metrics. A view with them is sorted by the finalists' standing."""
    name_width: int = 150

    @property
    def key(self) -> str:
        return "-".join(filter(None, (self.kind, self.sorted_by)))


def save_views(tracker: Tracker) -> None:
    """A view that a person has changed is kept."""
    present = tracker.client.get_experiment(tracker.experiment_id).tags
    for title, view in _views(tracker).items():
        state, earlier = _state(view), present.get(TAG_PREFIX + view.key)
        if earlier is None or (_is_untouched(earlier, state) and json.loads(earlier)["state"] != json.dumps(state)):
            name = " by ".join(filter(None, (title, view.sorted_by)))
            saved = {"name": name, "createdAt": round(1000 * time.time()), "state": json.dumps(state)}
            tracker.client.set_experiment_tag(tracker.experiment_id, TAG_PREFIX + view.key, json.dumps(saved))


def links(tracker: Tracker) -> dict[str, str]:
    """The path of each view by its title, to append to the UI's address."""
    runs, mode = f"/#/experiments/{tracker.experiment_id}/runs", "workflowType=machine_learning"
    views = {title: f"{runs}?{mode}&viewStateShareKey={view.key}" for title, view in _views(tracker).items()}
    return {"Versions": f"/#/models/{tracker.project.settings.name}?{mode}"} | views


def _views(tracker: Tracker) -> dict[str, View]:
    settings = tracker.project.settings
    objective = settings.search.objective
    scores = ("validation_mae", "test_mae", "test_coverage", "search_gain_test")
    fitness = ("best_fitness", "default_fitness")
    issued = ("issued_mae", "backtest_mae", "issued_bias", "issued_coverage")
    return {
        "Finalists": View("finalist", scores, ("fitted_on",), cells=CELLS),
        "Candidates": _candidates(settings),
        "Searches": View("search", (f"best_validation_{objective}", *fitness), ("data_hash",), objective),
        "Updates": View("update", (), ("version", "learnt_to", "refused"), name_width=200),
        "Monitoring": View("monitor", issued, ("retrain", "version"), name_width=180),
    }


def _candidates(settings: Settings) -> View:
    objective = settings.search.objective
    errors = tuple(f"validation_{name}" for name in dict.fromkeys((objective, "mae", "mape")))
    judged = (f"ensemble_{objective}",) if settings.search.judges_in_ensemble else ()
    tags = ("choices", "state", "data_hash")
    return View("candidate", judged + errors, tags, (*judged, objective)[0], _searched_parameters(settings))


def _searched_parameters(settings: Settings) -> tuple[str, ...]:
    search, training = settings.search, settings.training
    if search.evolve != "hyperparameters":
        return ()
    kinds = (settings.searchable_kinds if "members" in search.varies else []) or ["network"]
    names = ["member_kind"] if len(kinds) > 1 else []
    if {"inputs", "learning"} & set(search.varies):
        names += [name for kind in kinds for name, _ in DEFAULT_CHOICES[kind] if name != "kind"]
    if "network" in kinds:
        names += ["network"] if len(training.networks) > 1 else []
        spaces = (training.space(network).items() for network in training.networks)
        names += [
            name
            for space in spaces
            for name, each in space
            if each.searched and (each.choices or each.low != each.high)
        ]
    return tuple(dict.fromkeys(names))


def _state(view: View) -> dict[str, object]:
    groups = (("tags", view.cells), ("metrics", view.metrics), ("params", view.parameters), ("tags", view.tags))
    widths = {f"{group}.`{name}`": _width(name) for group, names in groups for name in names}
    order = f"metrics.`{view.metrics[0]}`" if view.sorted_by else "attributes.start_time"
    return {
        "searchFilter": f"tags.kind = '{view.kind}'",
        "orderByKey": f"tags.`{SORT_KEY}`" if view.cells else order,
        "orderByAsc": bool(view.sorted_by or view.cells),
        "selectedColumns": list(widths),
        "columnOrder": [RUN_NAME, CREATED, *widths, "duration"],
        # The time cannot be hidden, but it can be cut down to its icon of the run's status.
        "columnWidths": {RUN_NAME: view.name_width, CREATED: 42 if view.sorted_by or view.cells else 130, **widths},
    }


def _width(name: str) -> int:
    """In pixels, for the whole name and the mark of the sort order. MLflow's 100 cuts several to the same text."""
    return WIDTHS.get(name, max(100, 8 * len(name) + 36))


def _is_untouched(saved: str, state: Mapping[str, object]) -> bool:
    """A view that a person has saved in the UI holds the whole state of the page, and ours only a few keys."""
    try:
        return bool(json.loads(json.loads(saved)["state"]).keys() <= state.keys())
    except (ValueError, KeyError, TypeError, AttributeError):
        return False
