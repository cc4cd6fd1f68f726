"""How each search went, and which hyperparameters its errors follow."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Any

import numpy as np
import pandas as pd

from swarmcast_pipelines.results import SearchResult, Tried

MIN_CANDIDATES = 8


@dataclass(frozen=True)
class Influence:
    """Of one hyperparameter, over the complete candidates that have it."""

    name: str
    values: Sequence[Any]
    errors: Sequence[float]
    share: float
    """Of the variation in the candidates' ranks that it explains alone, beyond what chance would."""

    @property
    def is_numeric(self) -> bool:
        return _all_numbers(self.values)


def objective_of(searches: Mapping[str, SearchResult]) -> str:
    return next((tried.objective for result in searches.values() for tried in result.candidates), "mae").upper()


def by_generation(searches: Mapping[str, SearchResult]) -> pd.DataFrame:
    """`search`, `generation`, the `best` error so far, and the `mean` of the generation's complete candidates."""
    rows = []
    for name, result in searches.items():
        errors: dict[int, list[float]] = {}
        for tried in result.ranked():
            errors.setdefault(tried.generation, []).append(tried.error or 0.0)
        for generation, best in result.best_by_generation().items():
            rows.append((name, generation, best, fmean(errors.get(generation, [np.nan]))))
    return pd.DataFrame(rows, columns=["search", "generation", "best", "mean"])


def outcomes(result: SearchResult) -> Counter[str]:
    return Counter(tried.state for tried in result.candidates)


def influences(searches: Mapping[str, SearchResult]) -> list[Influence]:
    """The strongest first. One that never varied, or that too few candidates have, is left out."""
    complete = [tried for result in searches.values() for tried in result.ranked()]
    several_networks = len({tried.candidate.network for tried in complete}) > 1
    seen: dict[str, list[tuple[Any, Tried]]] = {"network": [(tried.candidate.network, tried) for tried in complete]}
    for tried in complete:
        for name, value in tried.candidate.parameters.items():
            seen.setdefault(f"{tried.candidate.network}: {name}" if several_networks else name, []).append(
                (value, tried)
            )
    found = []
    for name, pairs in seen.items():
        values, errors = [value for value, _ in pairs], [tried.error or 0.0 for _, tried in pairs]
        if len(pairs) >= MIN_CANDIDATES and len(set(map(str, values))) > 1:
            found.append(Influence(name, values, errors, _explained(values, errors)))
    return sorted(found, key=lambda each: -each.share)


def _all_numbers(values: Sequence[Any]) -> bool:
    return all(isinstance(value, int | float) and not isinstance(value, bool) for value in values)


def _explained(values: Sequence[Any], errors: Sequence[float]) -> float:
    """Adjusted R² of a parabola, or of a mean for each choice. Ranks keep one diverged candidate from deciding it."""
    ranks = pd.Series(errors).rank().to_numpy()
    if _all_numbers(values):
        features = np.vander(pd.Series(values).rank(pct=True).to_numpy(), 3)
    else:
        features = pd.get_dummies(pd.Series(map(str, values))).to_numpy(dtype=float)
    weights, _, freedom, _ = np.linalg.lstsq(features, ranks)
    if freedom >= len(ranks) or not ranks.var():
        return 0.0
    unexplained = np.square(ranks - features @ weights).sum() / (len(ranks) - freedom)
    return max(float(1 - unexplained / ranks.var(ddof=1)), 0.0)
