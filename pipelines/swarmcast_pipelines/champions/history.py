"""The history of champions: which version is champion, which were before it, and why.

MLflow keeps no history of an alias, and does not say who set it. So each move that Swarmcast makes is also written to a
tag of the registered model, and an alias that disagrees with that tag was set by a person.
"""

import re
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Literal, Self

from mlflow.entities.model_registry import ModelVersion

from swarmcast_pipelines.tracking.registry import CHAMPION, Registry

CHAMPIONS_TAG = "champions"
PENDING_TAG = "champions_pending"
"""Written before the alias moves, so that an interrupted move is never mistaken for a person's."""
HELD_SUFFIX = " (held)"
MAX_CHAMPIONS_LISTED = 30

Decision = Literal["promoted", "not promoted", "chosen", "replaced", "rolled back", "restored"]


@dataclass(frozen=True)
class ChampionList:
    """The champions so far, oldest first. The tag holds them as `1, 5, 9 (held)`."""

    versions: tuple[str, ...] = ()
    held: bool = False
    """Whether the last is a person's choice, which `dvc repro` leaves alone."""

    @classmethod
    def parse(cls, text: str) -> Self:
        """Skips whatever cannot be a version number, since anyone can edit the tag."""
        return cls(tuple(re.findall(r"(?<![0-9])0*([1-9][0-9]{0,8})(?![0-9])", text)), text.endswith(HELD_SUFFIX))

    def __str__(self) -> str:
        return ", ".join(self.versions[-MAX_CHAMPIONS_LISTED:]) + HELD_SUFFIX * self.held

    def ends_with(self, version: str | None) -> bool:
        return self.versions[-1:] == (version,)

    def followed_by(self, version: str, *, held: bool) -> Self:
        return type(self)(self.versions if self.ends_with(version) else (*self.versions, version), held)


@dataclass(frozen=True)
class Tenure:
    """The current champion, and the list of champions that ends with it."""

    champion: str | None
    champions: ChampionList
    is_recorded: bool = True
    """False for an alias that a person has set, until `reconcile` records it."""
    is_pending: bool = False
    """True if Swarmcast was interrupted between moving the alias and updating the tag, until `reconcile` has run."""

    @property
    def earlier(self) -> tuple[str, ...]:
        return self.champions.versions[:-1] if self.champion else self.champions.versions


class ChampionHistory:
    def __init__(self, registry: Registry) -> None:
        self._registry, self._client, self._name = registry, registry.client, registry.name

    def read(self) -> Tenure:
        model = self._registry.model()
        if model is None:
            return Tenure(None, ChampionList())
        champions, pending = (ChampionList.parse(model.tags.get(tag, "")) for tag in (CHAMPIONS_TAG, PENDING_TAG))
        if CHAMPION not in model.aliases:
            return Tenure(None, champions)
        champion = str(model.aliases[CHAMPION])
        for recorded in (pending, champions):
            if recorded.ends_with(champion):
                return Tenure(champion, recorded, is_pending=recorded is pending)
        return Tenure(champion, champions.followed_by(champion, held=True), is_recorded=False)

    def reconcile(self) -> Tenure:
        """Record an alias that a person has set, or finish a move that was interrupted."""
        tenure = self.read()
        if tenure.champion and not tenure.is_recorded:
            self.record(tenure.champion, "chosen", "A person set the alias in MLflow.")
            for before in tenure.earlier[-1:]:
                self.record(before, "replaced", f"A person moved the alias to version {tenure.champion} in MLflow.")
        # While the tag still ends with the previous champion, a person's return to that version would go unnoticed.
        if tenure.is_pending or not tenure.is_recorded:
            self._write(tenure.champions)
        return Tenure(tenure.champion, tenure.champions)

    def set_champion(self, champions: ChampionList, decision: Decision, reason: str) -> None:
        """Move the alias to the last version in `champions`, and record why."""
        self._client.set_registered_model_tag(self._name, PENDING_TAG, str(champions))
        # Only now, since from here on a `swarmcast prune` that is running leaves the version alone.
        self._registry.require_unpruned(champions.versions[-1])
        self.record(champions.versions[-1], decision, reason)
        self._client.set_registered_model_alias(self._name, CHAMPION, champions.versions[-1])
        self._write(champions)

    def record(self, number: str, decision: Decision, reason: str) -> None:
        """The latest decision is in the tags `decision`, `reason` and `decided_at`. Earlier ones are numbered."""
        version = self._registry.version(number)
        if version is None or (version.tags.get("decision"), version.tags.get("reason")) == (decision, reason):
            return
        now = f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}"
        self._registry.tag(
            version, {**_archived_decision(version), "decision": decision, "reason": reason, "decided_at": now}
        )

    def _write(self, champions: ChampionList) -> None:
        self._client.set_registered_model_tag(self._name, CHAMPIONS_TAG, str(champions))
        self._client.delete_registered_model_tag(self._name, PENDING_TAG)


def _archived_decision(version: ModelVersion) -> dict[str, str]:
    tags = version.tags
    if not {"decision", "reason", "decided_at"} <= tags.keys():
        return {}
    numbers = [int(match[1]) for key in tags if (match := re.fullmatch(r"decision\.(\d+)", key))]
    return {f"decision.{max(numbers, default=0) + 1}": f"{tags['decided_at']} {tags['decision']}: {tags['reason']}"}
