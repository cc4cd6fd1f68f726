"""Who is champion, who was before, and why.

MLflow keeps no history of an alias, and does not say who set it. So each move that Swarmcast makes is also written to a
tag of the registered model, and an alias that disagrees with that tag was set by a person.
"""

import re
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Literal, Self

from mlflow.entities.model_registry import ModelVersion

from swarmcast_pipelines.tracking.registry import CHAMPION, Registry

LINE_TAG = "champions"
PENDING_TAG = "champions_pending"
"""Written before the alias moves, so that a move half made is never taken for a person's."""
HELD = " (held)"
LONGEST_LINE = 30

Decision = Literal["promoted", "not promoted", "chosen", "replaced", "rolled back", "restored"]


@dataclass(frozen=True)
class Line:
    """The champions in order, written as `1, 5, 9 (held)`."""

    versions: tuple[str, ...] = ()
    held: bool = False
    """Whether the last is a person's choice, which `dvc repro` leaves alone."""

    @classmethod
    def parse(cls, text: str) -> Self:
        """Passes over what cannot be a version, since anyone can edit the tag."""
        return cls(tuple(re.findall(r"(?<![0-9])0*([1-9][0-9]{0,8})(?![0-9])", text)), text.endswith(HELD))

    def __str__(self) -> str:
        return ", ".join(self.versions[-LONGEST_LINE:]) + HELD * self.held

    def ends_with(self, version: str | None) -> bool:
        return self.versions[-1:] == (version,)

    def then(self, version: str, *, held: bool) -> Self:
        return type(self)(self.versions if self.ends_with(version) else (*self.versions, version), held)


@dataclass(frozen=True)
class Reign:
    champion: str | None
    line: Line
    is_recorded: bool = True
    """False for an alias that a person has set, until it is acknowledged."""
    is_pending: bool = False
    """True for a move of Swarmcast's that was cut short after the alias, until it is acknowledged."""

    @property
    def earlier(self) -> tuple[str, ...]:
        return self.line.versions[:-1] if self.champion else self.line.versions


class Succession:
    def __init__(self, registry: Registry) -> None:
        self._registry, self._client, self._name = registry, registry.client, registry.name

    def read(self) -> Reign:
        model = self._registry.model()
        if model is None:
            return Reign(None, Line())
        line, pending = (Line.parse(model.tags.get(tag, "")) for tag in (LINE_TAG, PENDING_TAG))
        if CHAMPION not in model.aliases:
            return Reign(None, line)
        champion = str(model.aliases[CHAMPION])
        for written in (pending, line):
            if written.ends_with(champion):
                return Reign(champion, written, is_pending=written is pending)
        return Reign(champion, line.then(champion, held=True), is_recorded=False)

    def acknowledge(self) -> Reign:
        """Record an alias that a person has set, or finish a move that was cut short."""
        reign = self.read()
        if reign.champion and not reign.is_recorded:
            self.record(reign.champion, "chosen", "A person set the alias in MLflow.")
            for before in reign.earlier[-1:]:
                self.record(before, "replaced", f"A person moved the alias to version {reign.champion} in MLflow.")
        # While the line still ends with the champion before, a person's return to that one would go unseen.
        if reign.is_pending or not reign.is_recorded:
            self._write(reign.line)
        return Reign(reign.champion, reign.line)

    def crown(self, line: Line, decision: Decision, reason: str) -> None:
        """Give the alias to the last of the line."""
        self.record(line.versions[-1], decision, reason)
        self._client.set_registered_model_tag(self._name, PENDING_TAG, str(line))
        self._client.set_registered_model_alias(self._name, CHAMPION, line.versions[-1])
        self._write(line)

    def record(self, number: str, decision: Decision, reason: str) -> None:
        """The latest decision is in the tags `decision`, `reason` and `decided_at`. Earlier ones are numbered."""
        version = self._registry.version(number)
        if version is None or (version.tags.get("decision"), version.tags.get("reason")) == (decision, reason):
            return
        now = f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}"
        self._registry.tag(version, {**_archived(version), "decision": decision, "reason": reason, "decided_at": now})

    def _write(self, line: Line) -> None:
        self._client.set_registered_model_tag(self._name, LINE_TAG, str(line))
        self._client.delete_registered_model_tag(self._name, PENDING_TAG)


def _archived(version: ModelVersion) -> dict[str, str]:
    tags = version.tags
    if not {"decision", "reason", "decided_at"} <= tags.keys():
        return {}
    numbers = [int(match[1]) for key in tags if (match := re.fullmatch(r"decision\.(\d+)", key))]
    return {f"decision.{max(numbers, default=0) + 1}": f"{tags['decided_at']} {tags['decision']}: {tags['reason']}"}
