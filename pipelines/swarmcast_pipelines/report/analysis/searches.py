"""How the searches went, and which choices and hyperparameters explain their candidates' fitness."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from swarmcast.units import LoadUnit
from swarmcast_pipelines.settings.results import CandidateResult, SearchResult, fittest_first
from swarmcast_pipelines.wording import unit_of_objective

MIN_CANDIDATES = 8
MAX_DOTS = 2000
GENERATION_WIDTH = 0.6
"""How much of the space between two generations their dots are spread over."""
FAR_OUT = 3
"""In interquartile ranges above the upper quartile. A few diverged candidates would flatten all the others."""


@dataclass(frozen=True)
class HyperparameterImportance:
    """How much one choice or hyperparameter matters, over the candidates that have it and a fitness."""

    name: str
    values: Sequence[Any]
    fitnesses: Sequence[float]
    share: float
    """The share of the variance in the candidates' ranks that it explains alone (adjusted R²)."""

    @property
    def is_numeric(self) -> bool:
        return _all_numbers(self.values)


@dataclass(frozen=True)
class Population:
    """The candidates of all searches by generation, as they are drawn."""

    dots: pd.DataFrame
    """A candidate's `result`, `kind`, `state` and `fitness`, and its `position` around its generation."""
    best: dict[int, float]
    """So far, by generation."""
    default: float | None
    limits: tuple[float, float]
    """Of the axis of fitness."""
    not_drawn: int
    """How many that have a fitness are above the limits, or were left out as too many."""

    @classmethod
    def of(cls, searches: Mapping[str, SearchResult]) -> Self:
        pool = pooled(searches)
        judged = [each for each in pool.candidates if each.fitness is not None]
        dots = pd.DataFrame(
            [(each, each.generation, each.candidate.kind, each.state, each.fitness) for each in judged],
            columns=["result", "generation", "kind", "state", "fitness"],
        )
        generations = dots.groupby("generation")["fitness"]
        share = (generations.cumcount() + 0.5) / generations.transform("size")
        dots["position"] = dots["generation"] + GENERATION_WIDTH * (share - 0.5)
        best = {generation: each.best for generation, each in pool.fitness_by_generation().items()}
        low, lower, upper, high = dots["fitness"].quantile([0, 0.25, 0.75, 1])
        high = max(min(high, upper + FAR_OUT * (upper - lower)), pool.default_fitness or 0, *best.values())
        margin = 0.06 * (high - low or high or 1)
        dots = dots.iloc[:: -(-len(dots) // MAX_DOTS)]
        not_drawn = len(judged) - int((dots["fitness"] <= high + margin).sum())
        return cls(dots, best, pool.default_fitness, (low - margin, high + margin), not_drawn)


def pooled(searches: Mapping[str, SearchResult]) -> SearchResult:
    results = (result for search in searches.values() for result in search.candidates)
    return SearchResult(candidates=tuple(sorted(results, key=lambda result: result.generation)))


def objective_of(searches: Mapping[str, SearchResult]) -> str:
    return next((result.objective for search in searches.values() for result in search.candidates), "mae").upper()


def judges_in_ensemble(searches: Mapping[str, SearchResult]) -> bool:
    return any(result.ensemble_error is not None for result in pooled(searches).candidates)


def fitness_unit(searches: Mapping[str, SearchResult], unit: LoadUnit) -> LoadUnit:
    return unit_of_objective(objective_of(searches), unit)


def fitness_label(searches: Mapping[str, SearchResult]) -> str:
    return f"validation {objective_of(searches)}{' of the ensemble' if judges_in_ensemble(searches) else ''}"


def by_generation(searches: Mapping[str, SearchResult]) -> pd.DataFrame:
    """`search`, `generation`, the `best` fitness so far, and the `mean` fitness of the generation."""
    rows = [
        (name, generation, each.best, np.nan if each.mean is None else each.mean)
        for name, search in searches.items()
        for generation, each in search.fitness_by_generation().items()
    ]
    return pd.DataFrame(rows, columns=["search", "generation", "best", "mean"])


def count_states(search: SearchResult) -> Counter[str]:
    return Counter(result.state for result in search.candidates)


def best_first(searches: Mapping[str, SearchResult]) -> list[CandidateResult]:
    """Those with a fitness. By their own error, the complete ones come first, since only they have their final one."""
    pool = pooled(searches)
    return fittest_first(pool.candidates) if judges_in_ensemble(searches) else pool.best(len(pool.candidates))


def hyperparameter_importances(searches: Mapping[str, SearchResult]) -> list[HyperparameterImportance]:
    """The most important first. One that never varied, or that too few candidates have, is left out."""
    judged = [result for result in pooled(searches).candidates if result.fitness is not None]
    ignored = dict.fromkeys(name for result in judged for name in result.candidate.choices.ignores)
    are_alike = len({(result.candidate.kind, result.candidate.network) for result in judged}) == 1
    seen: dict[tuple[str, str], list[tuple[Any, float]]] = {}
    for result in judged:
        for owner, name, value in _values_of(result, list(ignored)):
            seen.setdefault((owner, name), []).append((value, result.fitness or 0.0))
    found = []
    for (owner, name), pairs in seen.items():
        values, fitnesses = [value for value, _ in pairs], [fitness for _, fitness in pairs]
        if len(pairs) >= MIN_CANDIDATES and len(set(map(str, values))) > 1:
            title = name if are_alike or not owner else f"{owner}: {name}"
            found.append(HyperparameterImportance(title, values, fitnesses, _adjusted_r_squared(values, fitnesses)))
    return sorted(found, key=lambda each: -each.share)


def _values_of(result: CandidateResult, covariates: Sequence[str]) -> Iterator[tuple[str, str, Any]]:
    """Whose it is, its name and its value. Each kind has its own, or a choice would get the credit of its kind."""
    candidate = result.candidate
    yield "", "kind of member", candidate.kind
    if candidate.network:
        yield "", "network", candidate.network
    yield from ((candidate.kind, f"reads {name}", name not in candidate.choices.ignores) for name in covariates)
    yield from ((candidate.kind, *choice) for choice in candidate.choices if choice[0] not in ("kind", "ignores"))
    yield from ((candidate.network, *parameter) for parameter in candidate.parameters.items())


def _all_numbers(values: Sequence[Any]) -> bool:
    return all(isinstance(value, int | float) and not isinstance(value, bool) for value in values)


def _adjusted_r_squared(values: Sequence[Any], errors: Sequence[float]) -> float:
    """Adjusted R² of a parabola, or of a mean for each choice. Ranks keep one diverged candidate from deciding it."""
    ranks = pd.Series(errors).rank().to_numpy()
    if _all_numbers(values):
        features = np.vander(pd.Series(values).rank(pct=True).to_numpy(), 3)
    else:
        features = pd.get_dummies(pd.Series(map(str, values))).to_numpy(dtype=float)
    weights, _, parameter_count, _ = np.linalg.lstsq(features, ranks)
    if parameter_count >= len(ranks) or not ranks.var():
        return 0.0
    unexplained = np.square(ranks - features @ weights).sum() / (len(ranks) - parameter_count)
    return max(float(1 - unexplained / ranks.var(ddof=1)), 0.0)
