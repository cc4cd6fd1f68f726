"""Briefly trained forecasters with every default kind of member, on made-up load."""

from functools import cached_property

import numpy as np
import pandas as pd

from swarmcast.data.panel import Covariates
from swarmcast.evaluation.backtest import backtest
from swarmcast.evaluation.comparison import cleaned_as_trained
from swarmcast_models.walk_forward import walk_forward
from swarmcast_pipelines.search.finalists import train_finalists
from swarmcast_pipelines.search.selecting import without_search
from swarmcast_pipelines.settings.params import Settings
from tests import made_up

TEST_START = "2023-03-20"
"""The test period holds Europe's change to summer time, and five weeks and more."""


def table(**options):
    return made_up.table("2022-12-15", "2023-04-28", **options)


def with_vendor(local):
    """Its forecast is 5% too high, and otherwise far better than a briefly trained model's."""
    return local.assign(vendor=1.05 * local["load"] + np.random.default_rng(1).normal(0, 2, len(local)))


def two_meters():
    solar = table(seed=1, size=800.0)
    return pd.concat([table().assign(series="town"), solar.assign(series="solar", load=solar["load"] - 800)])


SIZES = {"a": 1000.0, "b": 700.0, "c": 500.0, "d": 300.0, "e": 20.0}
GROUPS = {
    "area": {"a": "north", "b": "north", "c": "south", "d": "south", "e": "south"},
    "tariff": {"a": "1", "b": "2", "c": "1", "d": "2", "e": "2"},
}


def portfolio():
    """In crossed groups. The meter `d` is spiky, so that its median is a quarter below its mean."""
    meters = []
    for seed, (name, size) in enumerate(SIZES.items()):
        meter = table(zone="Europe/Berlin", seed=seed, size=size)
        spikes = np.random.default_rng(seed).lognormal(0, 0.75 * (name == "d"), len(meter))
        values = {column: own[name] for column, own in GROUPS.items()}
        meters.append(meter.assign(series=name, load=meter["load"] * spikes, **values))
    return pd.concat(meters, ignore_index=True)


BESIDE_VENDOR = {"incumbent": "vendor", "ensemble": {"members": ["network", "trees", "linear"]}}
"""A kernel regression would learn the vendor's forecast from its column, and be as good."""
CASES = {
    "berlin": lambda: (table(zone="Europe/Berlin"), "1h", made_up.WEATHER, {"task": {"issue_time": "10:00"}}),
    "meters": lambda: (two_meters().reset_index(drop=True), "1h", made_up.WEATHER, {}),
    "late": lambda: (
        table(zone="Europe/Berlin"),
        "1h",
        made_up.WEATHER,
        {"task": {"issue_time": "10:00", "data_delay": "48h", "days": 3}},
    ),
    "steps": lambda: (
        table(zone="Europe/Berlin"),
        "1h",
        made_up.WEATHER,
        {"task": {"kind": "steps_ahead", "steps": 5}},
    ),
    "groups": lambda: (portfolio(), "1h", made_up.WEATHER, {"task": {"issue_time": "10:00", "days": 2}}),
    "vendor": lambda: (with_vendor(table()), "1h", Covariates(known=["vendor"]), BESIDE_VENDOR),
}


class InThisProcess:
    """Stands in for the workers."""

    def __init__(self, prepared):
        self._prepared = prepared

    def run(self, jobs):
        return [(key, job(self._prepared)) for key, job in jobs]


class Learner:
    def __init__(self, local, resolution, covariates, settings, project=None, **split):
        self.table, self.resolution = local, resolution
        split = split or {"test_start": TEST_START, "validation": "28d"}
        self.prepared = prepared = made_up.prepared(local, resolution, covariates, **split)
        values = {"covariates": covariates, "training": {"max_steps": 60}, "search": {"folds": 1}} | settings
        self.settings = Settings.model_validate(values, context={"project": project})
        chosen = without_search(self.settings, networks=1).finalists
        (trained,) = train_finalists(chosen, self.settings, prepared, InThisProcess(prepared), {}, quiet=True)
        self.forecaster = trained.forecaster

    def panel_of(self, local):
        if local is None:
            return self.prepared.panel
        return cleaned_as_trained(self.forecaster, made_up.readings(local, self.resolution))

    def walk(self, local=None, every=None):
        """The walk through the test period, and its backtest. `local` replaces the readings."""
        panel, test = self.panel_of(local), self.prepared.periods.test
        walked = walk_forward(self.forecaster, panel, test, every=every or self.settings.update.every)
        return walked, backtest(self.forecaster, panel, test, walked.record)

    @cached_property
    def walked(self):
        return self.walk()

    def until(self, time, local=None):
        """The readings before this wall-clock time."""
        local = self.table if local is None else local
        return local[local["time"].dt.tz_localize(None) < pd.Timestamp(time)]


def train(case):
    return Learner(*CASES[case]())


def contents(forecaster):
    """All that it has learnt, to be compared."""
    return forecaster.manifest, forecaster.ensemble.members, forecaster.state.to_bytes()
