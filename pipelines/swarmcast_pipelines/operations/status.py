"""What `swarmcast status` prints."""

from contextlib import suppress
from datetime import datetime
from typing import Self

from mlflow.entities.model_registry import ModelVersion

from swarmcast.errors import ForecasterError, quoted
from swarmcast.forecaster import Forecaster
from swarmcast.frozen import Frozen
from swarmcast.units import LoadUnit
from swarmcast_pipelines.champions.calendars import about_outdated_calendar
from swarmcast_pipelines.champions.history import ChampionHistory
from swarmcast_pipelines.settings.results import Ranking
from swarmcast_pipelines.tracking.finalist_log import FinalistLog
from swarmcast_pipelines.tracking.registry import Registry, identify, latest_state
from swarmcast_pipelines.tracking.standings import as_mae
from swarmcast_pipelines.tracking.states import STATES_TAG, has_spoilt_tag, last_day, local_learnt_until, states_of
from swarmcast_pipelines.wording import against_naive

MAE_TAGS = ("validation_mae", "test_mae", "naive_test_mae")


class VersionStatus(Frozen):
    """A version and its tags. One that was registered by hand lacks most of them."""

    version: str
    run_id: str
    finalist: str | None = None
    fitted_on: str | None = None
    learnt_until: str | None = None
    """Only for the champion: the end of the last step that its latest state has learnt from."""
    data_hash: str | None = None
    git_commit: str | None = None
    validation_mae: float | None = None
    test_period: str | None = None
    test_mae: float | None = None
    naive: str | None = None
    naive_test_mae: float | None = None
    decision: str | None = None
    reason: str | None = None
    decided_at: str | None = None
    serving_error: str | None = None

    @classmethod
    def of(cls, version: ModelVersion) -> Self:
        tags = {key: value for key, value in version.tags.items() if key in cls.model_fields}
        maes = {key: as_mae(tags[key]) for key in MAE_TAGS if key in tags}
        return cls.model_validate({**tags, **maes, **identify(version).identity})


class Status(Frozen):
    name: str
    champion: VersionStatus
    held: bool
    """Whether the champion is a person's choice, which `dvc repro` leaves alone."""
    earlier: tuple[str, ...]
    """The champions before it, the latest last."""
    winner: VersionStatus | None
    """The best on validation of the project's current finalists."""
    unit: str | None = None
    """That of the champion's load, and so of its errors."""
    warnings: tuple[str, ...]
    """About an outdated calendar, and each tag that was edited into something that cannot be read."""

    @classmethod
    def of(cls, registry: Registry) -> Self:
        version, tenure = registry.require_champion(), ChampionHistory(registry).read()
        forecaster = _answering(registry, version)
        learnt_until = _learnt_until(version, forecaster)
        about_calendar = about_outdated_calendar(forecaster, registry.tracker.project) if forecaster else ()
        champion = VersionStatus.of(version).model_copy(update={"learnt_until": learnt_until})
        if not tenure.is_recorded:
            unrecorded = {"decision": "chosen", "reason": "A person set the alias in MLflow.", "decided_at": None}
            champion = champion.model_copy(update=unrecorded)
        finalists, winner = registry.tracker.project.finalists, None
        if finalists.is_dir():
            winner = FinalistLog(registry).find(finalists / Ranking.load(finalists).finalists[0].name)
        about_tags = dict.fromkeys(_tag_warnings(version) + (_tag_warnings(winner) if winner else []))
        return cls(
            name=registry.name,
            champion=champion,
            held=tenure.champions.held,
            earlier=tenure.earlier,
            winner=VersionStatus.of(winner) if winner else None,
            unit=forecaster.unit.symbol if forecaster else None,
            warnings=(*about_calendar, *about_tags),
        )

    def in_words(self) -> str:
        champion, winner = self.champion, self.winner
        origin = f": {champion.finalist}, fitted on {champion.fitted_on}" if champion.fitted_on else ""
        lines = [f"The champion is version {champion.version} of {self.name}{origin}."]
        if champion.learnt_until:
            lines.append(f"It has learnt up to the end of {last_day(datetime.fromisoformat(champion.learnt_until))}.")
        if champion.test_mae is not None and champion.naive and champion.naive_test_mae is not None:
            unit = LoadUnit(symbol=self.unit)
            comparison = against_naive(champion.test_mae, champion.naive, champion.naive_test_mae, unit)
            lines.append(f"Tested on {champion.test_period or 'its test period'}: {comparison}.")
        lines += filter(None, [champion.reason, champion.serving_error])
        if self.held:
            lines.append("It is held: `dvc repro` does not replace it.")
        if self.earlier:
            lines.append(f"The champion before it was version {self.earlier[-1]}.")
        if winner and winner.version != champion.version:
            lines.append(f"The latest winner is version {winner.version}. {winner.reason or ''}".rstrip())
        return "\n".join([*lines, *self.warnings])


def _answering(registry: Registry, version: ModelVersion) -> Forecaster | None:
    # A champion whose files are lost must still be shown.
    with suppress(ForecasterError, OSError):
        return registry.load(latest_state(version))
    return None


def _learnt_until(version: ModelVersion, forecaster: Forecaster | None) -> str | None:
    if states := states_of(version):
        return states[-1].learnt_until.isoformat()
    return local_learnt_until(forecaster).isoformat() if forecaster else None


def _tag_warnings(version: ModelVersion) -> list[str]:
    spoilt = (
        f"The tag {STATES_TAG} of version {version.version} cannot be read, so it answers as it was registered. "
        "Run `swarmcast update`."
    )
    return [spoilt] * has_spoilt_tag(version) + [
        f"The tag {key} of version {version.version} is left out: {quoted(version.tags[key])} is not a number of 0 or "
        "more. Correct or delete it in `swarmcast ui`."
        for key in MAE_TAGS
        if key in version.tags and as_mae(version.tags[key]) is None
    ]
