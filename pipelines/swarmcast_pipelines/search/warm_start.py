"""Lets a retrain on new data start from the best candidates of the project's last search."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

from optuna.storages import BaseStorage

from swarmcast.frozen import Frozen
from swarmcast_pipelines.search.study import Study
from swarmcast_pipelines.settings.params import Settings
from swarmcast_pipelines.settings.results import SearchResult

ATTRIBUTE = "best_candidates"
CARRIED_OVER = 2
"""Of each search. The rest of its first generation is the defaults and new draws."""


class _BestCandidates(Frozen):
    """What a finished study leaves for the next."""

    project: str
    sampler: str
    data_hash: str
    validated_until: datetime
    parameters: tuple[dict[str, Any], ...]
    """Those of their trials, best first."""


@dataclass(frozen=True)
class WarmStart:
    storage: BaseStorage
    settings: Settings
    data_hash: str
    validated_until: datetime

    def parameters(self, sampler: str) -> tuple[dict[str, Any], ...]:
        """Of the best trials in the latest search of this project and sampler on other data.

        One on the same data is passed over, so that trying settings does not make a result depend on their order. So is
        one that was validated on later days, since those are now tested on.
        """
        if not self.settings.search.warm_start or self.settings.search.is_textbook(sampler):
            return ()
        for study in reversed(self.storage.get_all_studies()):
            if ATTRIBUTE in study.user_attrs:
                last = _BestCandidates.model_validate(study.user_attrs[ATTRIBUTE])
                is_own = (last.project, last.sampler) == (self.settings.name, sampler)
                if is_own and last.data_hash != self.data_hash and last.validated_until <= self.validated_until:
                    return last.parameters
        return ()

    def keep(self, study: Study, result: SearchResult) -> None:
        best = [each for each in result.ranked() if not each.is_default][:CARRIED_OVER]
        kept = _BestCandidates(
            project=self.settings.name,
            sampler=study.sampler,
            data_hash=self.data_hash,
            validated_until=self.validated_until,
            parameters=tuple(map(study.parameters_of, best)),
        )
        number = self.storage.get_study_id_from_name(study.name)
        self.storage.set_study_user_attr(number, ATTRIBUTE, kept.model_dump(mode="json"))
