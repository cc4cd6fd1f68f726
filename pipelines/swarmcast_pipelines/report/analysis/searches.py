"""How each search went, and which hyperparameters explain its errors."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Any

import numpy as np
import pandas as pd

from swarmcast_pipelines.settings.results import CandidateResult, SearchResult

MIN_CANDIDATES = 8


@dataclass(frozen=True)
class HyperparameterImportance:
    """How much one hyperparameter matters, over the complete candidates that have it."""

    name: str
    values: Sequence[Any]
    errors: Sequence[float]
    share: float
    """The share of the variance in the candidates' ranks that it explains alone (adjusted R²)."""

    @property
    def is_numeric(self) -> bool:
        return _all_numbers(self.values)


def objective_of(searches: Mapping[str, SearchResult]) -> str:
    return next((result.objective for search in searches.values() for result in search.candidates), "mae").upper()


def by_generation(searches: Mapping[str, SearchResult]) -> pd.DataFrame:
    """`search`, `generation`, the `best` error so far, and the `mean` of the generation's complete candidates."""
    rows = []
    for name, search in searches.items():
        errors: dict[int, list[float]] = {}
        for result in search.ranked():
            errors.setdefault(result.generation, []).append(result.error or 0.0)
        for generation, best in search.best_by_generation().items():
            rows.append((name, generation, best, fmean(errors.get(generation, [np.nan]))))
    return pd.DataFrame(rows, columns=["search", "generation", "best", "mean"])


def count_states(search: SearchResult) -> Counter[str]:
    return Counter(result.state for result in search.candidates)


def hyperparameter_importances(searches: Mapping[str, SearchResult]) -> list[HyperparameterImportance]:
    """The most important first. A hyperparameter that never varied, or that too few candidates have, is left out."""
    complete = [result for search in searches.values() for result in search.ranked()]
    several_networks = len({result.candidate.network for result in complete}) > 1
    seen: dict[str, list[tuple[Any, CandidateResult]]] = {
        "network": [(result.candidate.network, result) for result in complete]
    }
    for result in complete:
        for name, value in result.candidate.parameters.items():
            seen.setdefault(f"{result.candidate.network}: {name}" if several_networks else name, []).append(
                (value, result)
            )
    found = []
    for name, pairs in seen.items():
        values, errors = [value for value, _ in pairs], [result.error or 0.0 for _, result in pairs]
        if len(pairs) >= MIN_CANDIDATES and len(set(map(str, values))) > 1:
            found.append(HyperparameterImportance(name, values, errors, _adjusted_r_squared(values, errors)))
    return sorted(found, key=lambda each: -each.share)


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
