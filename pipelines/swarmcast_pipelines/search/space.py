"""What a search varies: the kind of member, its inputs, how it learns, and a network's own hyperparameters."""

import warnings
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, Self

from optuna.trial import BaseTrial, FixedTrial

from swarmcast.data.panel import Covariates
from swarmcast.data.prepared import Preparation
from swarmcast.formats import layout_of
from swarmcast.members.choices import DEFAULT_CHOICES
from swarmcast.units import NO_UNIT, LoadUnit
from swarmcast.windows.layout import Layout
from swarmcast_models.candidate import Candidate
from swarmcast_models.members import suits
from swarmcast_models.space import Hyperparameter
from swarmcast_optimizers import Place
from swarmcast_pipelines.settings.params import Settings
from swarmcast_pipelines.wording import unit_of_objective

Values = tuple[Any, ...]
"""What a choice can be, in order. A value that stands several times is drawn more often."""

MOSTLY_READ: Values = (False, True, True, True)
VALUES: dict[str, dict[str, dict[str, Values]]] = {
    "inputs": {
        "network": {"season": MOSTLY_READ, "level": MOSTLY_READ, "weeks": (1, 2, 4, 4)},
        "trees": {"season": MOSTLY_READ},
        "linear": {"season": (False, True), "weather_weight": (0.3, 0.55, 1.0, 1.8, 3.0)},
        "kernel": {
            "season_weight": (0.0, 0.5, 1.0, 2.0),
            "weather_weight": (0.5, 0.7, 1.0, 1.4, 2.0),
            "later_weight": (0.3, 0.5, 0.8, 1.3),
        },
    },
    "learning": {
        "network": {
            "half_life": (120, 240, 480, 960, None, None),
            "weather_noise": (0.0, 0.0, 0.05, 0.1, 0.2),
            "muon": (False, True),
        },
        "trees": {
            "leaves": (8, 16, 31, 63),
            "smallest_leaf": (10, 30, 100, 300),
            "recent_weight": (0.0, 1.0, 3.0, 10.0),
        },
        "linear": {
            "half_life": (60, 120, 180, 360, 720),
            "ridge": (0.02, 0.05, 0.1, 0.3, 1.0, 3.0),
            "sharing": (0.2, 0.4, 0.8, 1.5),
            "large_error": (0.4, 0.8, 1.5, 3.0),
        },
        "kernel": {
            "half_life": (120, 270, 540, 1080),
            "ridge": (0.03, 0.07, 0.15, 0.4, 1.0, 2.5),
            "large_error": (0.4, 0.8, 1.5, 3.0),
        },
    },
}
"""By entry of `search.varies`, kind of member and choice."""


@dataclass(frozen=True)
class SearchSpace:
    settings: Settings
    covariates: Covariates
    layout: Layout
    unit: LoadUnit = NO_UNIT
    """That of a candidate's error."""

    @classmethod
    def of(cls, settings: Settings, preparation: Preparation) -> Self:
        unit = unit_of_objective(settings.search.objective, preparation.load_unit(settings.data.unit))
        return cls(settings, preparation.covariates, layout_of(preparation, settings.task), unit)

    @property
    def ensemble_kinds(self) -> list[str]:
        """The kinds in a finalist that a search could propose. Without any, it proposes networks."""
        kinds = self.settings.searchable_kinds
        return [kind for kind in kinds if suits(kind, self.layout)] or ["network"]

    @property
    def kinds(self) -> list[str]:
        return self.ensemble_kinds if "members" in self.settings.search.varies else ["network"]

    def default_parameters(self) -> dict[str, Any]:
        """Those of a trial that gives the hand-set defaults of the first kind."""
        kind, default = self.kinds[0], default_candidate(self.kinds[0], self.settings, seed=0)
        parameters = {"kind": kind, "network": default.network}
        parameters |= {f"{default.network}.{name}": value for name, value in default.parameters.items()}
        places = self.reading_all()
        for name, values in self._choices_of(kind).items():
            places[f"{kind}:{name}"] = _middle_place(values, getattr(default.choices, name))
        return parameters | places

    def reading_all(self) -> dict[str, int]:
        """The parameters with which a trial ignores no covariate."""
        return {f"reads:{name}": _middle_place(MOSTLY_READ, True) for name in self._covariates_of("network")}

    def niche(self, place: Place) -> dict[str, str | int]:
        """What this place is kept for, as a trial's parameters.

        Of every four, one is for a network under AdamW, one for the other kinds in turn, one for a network under Muon,
        and one is open to all. An ensemble needs the best of each, and evolution alone soon breeds only one of them.
        """
        (first, *others), turn = self.kinds, place.member % 4
        if turn == 1 and others:
            return {"kind": others[-1 - place.generation % len(others)]}
        held: dict[str, str | int] = {"kind": first} if others else {}
        if first == "network" and (optimizers := self._choices_of(first).get("muon")):
            held["network:muon"] = optimizers.index(turn == 2)
        return held if turn in (0, 2) else {}

    def contains(self, parameters: Mapping[str, Any]) -> bool:
        """Whether a trial of an earlier search, whose settings may have been others, is a point of this space."""
        with warnings.catch_warnings(action="error"):
            try:
                self.suggest(FixedTrial(dict(parameters)), seed=0)
            except (ValueError, UserWarning):
                return False
        return True

    def suggest(self, trial: BaseTrial, seed: int, needed_covariates: Collection[str] = ()) -> Candidate:
        """Names are prefixed, because networks and kinds give the same name different ranges."""
        training = self.settings.training
        kind = trial.suggest_categorical("kind", self.kinds) if len(self.kinds) > 1 else self.kinds[0]
        optional = [name for name in self._covariates_of(kind) if name not in needed_covariates]
        # Unprefixed, so that what one kind learns of a covariate guides the others.
        ignores = [name for name in optional if not _suggest_among(trial, f"reads:{name}", MOSTLY_READ)]
        chosen = {name: _suggest_among(trial, f"{kind}:{name}", each) for name, each in self._choices_of(kind).items()}
        choices = DEFAULT_CHOICES[kind].model_copy(update=chosen | {"ignores": tuple(ignores)})
        if kind != "network":
            return Candidate(choices=choices, seed=seed)
        network = trial.suggest_categorical("network", training.networks)
        space = training.space(network)
        parameters = {name: _suggest(trial, f"{network}.{name}", each) for name, each in space.items()}
        return Candidate(network=network, parameters=parameters, choices=choices, seed=seed)

    def _covariates_of(self, kind: str) -> tuple[str, ...]:
        if "inputs" not in self.settings.search.varies:
            return ()
        return self.covariates.names if kind == "network" and self.layout.reads_past else self.covariates.known

    def _choices_of(self, kind: str) -> dict[str, Values]:
        has_weather, layout = bool(self.covariates.known), self.layout
        applies = {
            "weather_weight": has_weather,
            "weather_noise": has_weather,
            "later_weight": len(self.covariates.known) > 1,
            "muon": "adamw" in self.settings.training.optimizer,
            "level": layout.reads_past,
            "weeks": layout.reads_past and layout.long_lags > 1,
        }
        groups = (VALUES[group][kind] for group in VALUES if group in self.settings.search.varies)
        return {name: values for group in groups for name, values in group.items() if applies.get(name, True)}


def default_candidate(kind: str, settings: Settings, *, seed: int) -> Candidate:
    if kind == "network":
        return settings.training.default_candidate(seed=seed)
    return Candidate(choices=DEFAULT_CHOICES[kind], seed=seed)


def _middle_place(values: Values, value: object) -> int:
    return values.index(value) + (values.count(value) - 1) // 2


def _suggest_among(trial: BaseTrial, name: str, values: Values) -> Any:
    """By its place, so that a sampler knows which values are neighbours."""
    return values[trial.suggest_int(name, 0, len(values) - 1)]


def _suggest(trial: BaseTrial, name: str, each: Hyperparameter) -> Any:
    if not each.searched:
        return each.default
    if each.choices:
        return trial.suggest_categorical(name, each.choices)
    if each.low is None or each.high is None:
        return each.default
    if each.is_whole:
        return trial.suggest_int(name, int(each.low), int(each.high), step=int(each.step or 1), log=each.log)
    return trial.suggest_float(name, each.low, each.high, step=each.step, log=each.log)
