"""How a candidate differs from the defaults, as values and in plain words. Covariates' names are not escaped."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from swarmcast.members.choices import DEFAULT_CHOICES
from swarmcast_models.candidate import Candidate
from swarmcast_models.settings import Training

NEAR_RATIO = 1.2
"""A number within this factor of its default is not worth a word."""
NEAR_ZERO = 0.1
"""Nor is one whose default is zero, and that lies within this share of its range."""
MOST_NAMES = 8
COUNTS = ("no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten", "eleven")

SWITCHES = {"season": "the time of year", "level": "the level of the recent load"}
"""What a member reads, or ignores."""
CHOICE_WORDS = {
    "weeks": ("reads fewer earlier weeks", "reads more earlier weeks", "{}"),
    "weather_noise": ("", "trains with noise on the known covariates", "{} standard deviations"),
    "leaves": ("grows smaller trees", "grows larger trees", "{} leaves"),
    "smallest_leaf": ("allows smaller leaves", "needs larger leaves", "{} steps"),
    "recent_weight": ("favours recent days less", "favours recent days more", "extra weight {}"),
    "ridge": ("is regularised less", "is regularised more", "ridge {}"),
    "weather_weight": ("leans less on the known covariates", "leans more on the known covariates", "weight {}"),
    "season_weight": ("leans less on the time of year", "leans more on the time of year", "weight {}"),
    "later_weight": ("favours the first known covariate more", "favours the first known covariate less", "others {}"),
    "sharing": ("shares less between neighbouring hours", "shares more between neighbouring hours", "{} hours"),
    "large_error": ("discounts large errors sooner", "discounts large errors later", "from {} typical errors"),
}
"""The words for a value below the default, those for one above it, and how the value is shown."""
HYPERPARAMETER_WORDS = {
    "learning_rate": ("learns in smaller steps", "learns in larger steps", "learning rate {}"),
    "weight_decay": ("is regularised less", "is regularised more", "weight decay {}"),
    "dropout": ("drops fewer units in training", "drops more units in training", "dropout {}"),
}
DAY_ENCODER_WORDS = {
    "whole_day_gain": ("leans less on the curves of whole days", "leans more on the curves of whole days", "gain {}"),
    "smoothed_start": (
        "starts more from yesterday than from a mean of earlier days",
        "starts from a mean of earlier days in place of yesterday",
        "by a share of {}",
    ),
}


class Difference(NamedTuple):
    name: str
    value: Any
    default: Any
    """None also for a hyperparameter that its network no longer declares."""


def differences(candidate: Candidate, training: Training) -> list[Difference]:
    """Every choice and hyperparameter that is not at its default. Those of a network are as `training` narrows them."""
    return _of_choices(candidate) + _of_hyperparameters(candidate, training)


def in_plain_words(candidate: Candidate, training: Training) -> str:
    """Such as "ignores humidity; halves the weight of data every eight months"."""
    clauses = []
    if candidate.network not in ("", training.networks[0]):
        clauses.append(f"is the network {candidate.network}, not {training.networks[0]}")
    if candidate.lineage:
        clauses.append("starts from initial weights that the search chose")
    clauses += map(_choice_clause, _of_choices(candidate))
    words = HYPERPARAMETER_WORDS | (DAY_ENCODER_WORDS if candidate.network == "day_encoder" else {})
    hyperparameters = _of_hyperparameters(candidate, training)
    for each in hyperparameters:
        declared = training.space(candidate.network).get(each.name)
        if not _is_near(each, (declared.high or 0) - (declared.low or 0) if declared else 0):
            clauses.append(_clause(each, words.get(each.name)))
    return "; ".join(clauses) or ("is close to the defaults" if hyperparameters else "has the defaults")


def shown(value: object) -> str:
    """The value of a choice or a hyperparameter."""
    if isinstance(value, tuple):
        return _joined(value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.3g}" if isinstance(value, float) else "none" if value is None else str(value)


def _of_choices(candidate: Candidate) -> list[Difference]:
    defaults = dict(DEFAULT_CHOICES[candidate.kind])
    return [Difference(name, value, defaults[name]) for name, value in candidate.choices if value != defaults[name]]


def _of_hyperparameters(candidate: Candidate, training: Training) -> list[Difference]:
    defaults = training.default_candidate(candidate.network).parameters if candidate.network else {}
    parameters = candidate.parameters.items()
    return [Difference(name, value, defaults.get(name)) for name, value in parameters if value != defaults.get(name)]


def _choice_clause(difference: Difference) -> str:
    name, value, default = difference
    if name == "ignores":
        return f"ignores {_joined(value)}"
    if name in SWITCHES:
        return f"{'reads' if value else 'ignores'} {SWITCHES[name]}"
    if name == "muon":
        return "is trained with Muon, not AdamW"
    if name == "half_life":
        if value is None:
            return "weighs old and new data alike"
        return f"halves the weight of data every {_span(value)}" + (f", not every {_span(default)}" if default else "")
    return _clause(difference, CHOICE_WORDS.get(name))


def _clause(difference: Difference, words: tuple[str, str, str] | None) -> str:
    name, value, default = difference
    instead = "" if default is None else f", not {shown(default)}"
    if words is None or not _are_numbers(value, default):
        return f"sets {name} to {shown(value)}{instead}"
    below, above, amount = words
    return f"{above if value > default else below} ({amount.format(shown(value))}{instead if default else ''})"


def _is_near(difference: Difference, width: float) -> bool:
    _, value, default = difference
    if not _are_numbers(value, default):
        return False
    return bool(1 / NEAR_RATIO < value / default < NEAR_RATIO if default else abs(value) < NEAR_ZERO * width)


def _are_numbers(*values: object) -> bool:
    return all(isinstance(value, int | float) and not isinstance(value, bool) for value in values)


def _span(days: int) -> str:
    """As it follows "every"."""
    count, unit = (days, "day") if days % 30 else (days // 30, "month") if days % 360 else (days // 360, "year")
    return unit if count == 1 else f"{COUNTS[count] if count < len(COUNTS) else count} {unit}s"


def _joined(names: Sequence[str]) -> str:
    if len(names) > MOST_NAMES + 1:
        names = [*names[:MOST_NAMES], f"{len(names) - MOST_NAMES} more"]
    return " and ".join(filter(None, (", ".join(names[:-1]), *names[-1:])))
