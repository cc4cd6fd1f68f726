"""What the report's section on the search shows."""

from collections.abc import Mapping
from typing import Any

from swarmcast.units import LoadUnit
from swarmcast_models.settings import Training
from swarmcast_pipelines.plain_words import differences, shown
from swarmcast_pipelines.report.analysis.searches import (
    Population,
    best_first,
    by_generation,
    count_states,
    fitness_label,
    fitness_unit,
    hyperparameter_importances,
    judges_in_ensemble,
    objective_of,
)
from swarmcast_pipelines.report.figures.searches import generations_figure, importance_figure, population_figure
from swarmcast_pipelines.settings.results import CandidateResult, Ranking, SearchResult

CANDIDATES_LISTED = 20
"""The best ones. The defaults and the winner's members are listed wherever they rank."""
HYPERPARAMETERS_DRAWN = 6


def search_section(
    searches: Mapping[str, SearchResult], ranking: Ranking, training: Training, unit: LoadUnit
) -> dict[str, Any]:
    """The variables of its template."""
    found, population = hyperparameter_importances(searches), Population.of(searches)
    unit = fitness_unit(searches, unit)
    label, short_label = (unit.label(each) for each in (fitness_label(searches), objective_of(searches)))
    ranked, members = best_first(searches), {each.name for each in ranking.finalists[0].members}
    return {
        "objective": objective_of(searches),
        "fitness_unit": unit,
        "in_ensemble": judges_in_ensemble(searches),
        "has_short_trainings": any(each.short_error is not None for each in ranked),
        "population": population,
        "population_figure": population_figure(population, label),
        "searches": {name: (count_states(search), best_first({name: search})[0]) for name, search in searches.items()},
        "generations_figure": generations_figure(by_generation(searches), label) if len(searches) > 1 else None,
        "finalist_members": {each.name: each.members for each in ranking.finalists},
        "ranked_count": len(ranked),
        "candidate_rows": [
            {"rank": rank, "result": each, "is_member": each.name in members, "differs": _differs(each, training)}
            for rank, each in enumerate(ranked, start=1)
            if rank <= CANDIDATES_LISTED or each.is_default or each.name in members
        ],
        "importances": found,
        "importance_figures": [
            (each.name, importance_figure(each, short_label)) for each in found[:HYPERPARAMETERS_DRAWN]
        ],
    }


def _differs(result: CandidateResult, training: Training) -> list[tuple[str, str]]:
    candidate = result.candidate
    network = [] if candidate.network in ("", training.networks[0]) else [("network", candidate.network)]
    weights = [("initial weights", "searched")] if candidate.lineage else []
    visible = (each for each in differences(candidate, training) if shown(each.value) != shown(each.default))
    return network + weights + [(each.name, shown(each.value)) for each in visible]
