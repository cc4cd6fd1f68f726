"""Saved views of the runs table. By itself, the MLflow UI shows no metric at all, and all kinds of run mixed."""

import json
import time
from typing import NamedTuple

from swarmcast.members.choices import DEFAULT_CHOICES
from swarmcast_pipelines.settings.params import Settings
from swarmcast_pipelines.tracking.tracker import Tracker

TAG_PREFIX = "mlflow.sharedViewState."


class View(NamedTuple):
    kind: str
    metrics: tuple[str, ...]
    tags: tuple[str, ...]
    sorted_by: str | None = None
    """What the first metric is called in the view's name. None for the newest run first."""
    parameters: tuple[str, ...] = ()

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
    settings = tracker.project.settings
    objective = settings.search.objective
    fitness = ("best_fitness", "default_fitness")
    issued = ("issued_mae", "backtest_mae", "issued_bias", "issued_coverage")
    return {
        "Candidates": _candidates(settings),
        "Searches": View("search", (f"best_validation_{objective}", *fitness), ("data_hash",), objective),
        "Finalists": View(
            "finalist", ("validation_mae", "test_mae", "test_coverage", "search_gain_test"), ("fitted_on",)
        ),
        "Updates": View("update", (), ("version", "learnt_to", "refused")),
        "Monitoring": View("monitor", issued, ("retrain", "version")),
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
    metrics, tags = [f"metrics.`{name}`" for name in view.metrics], [f"tags.`{name}`" for name in view.tags]
    parameters = [f"params.`{name}`" for name in view.parameters]
    return {
        "searchFilter": f"tags.kind = '{view.kind}'",
        "orderByKey": metrics[0] if view.sorted_by else "attributes.start_time",
        "orderByAsc": bool(view.sorted_by),
        "selectedColumns": [
            *(["attributes.`Models`"] if view.kind == "finalist" else []),
            *metrics,
            *parameters,
            *tags,
        ],
    }
