"""The rule by which `dvc repro` replaces the champion."""

from mlflow.entities.model_registry import ModelVersion

from swarmcast.errors import DataError, ForecasterError, listed
from swarmcast.forecaster import Forecaster
from swarmcast.preparing.prepared import Prepared
from swarmcast.reading.readings import Readings
from swarmcast_pipelines.champions.contest import Contest, contest
from swarmcast_pipelines.champions.succession import Reign, Succession
from swarmcast_pipelines.tracking.finalist_log import FinalistLog, Tested
from swarmcast_pipelines.tracking.registry import Registry, identify
from swarmcast_pipelines.wording import number


class Promotion:
    def __init__(self, registry: Registry) -> None:
        self._registry, self._succession, self._project = registry, Succession(registry), registry.tracker.project

    def consider(self, winner: ModelVersion, prepared: Prepared) -> str:
        """Crown the winner on validation if the rule allows. Returns the decision and its reason in words."""
        champion, new = self._registry.champion(), str(winner.version)
        if champion is None:
            return self._crown_unopposed(winner)
        old, defender = str(champion.version), self._load_champion(champion)
        reign = self._succession.read() if self._project.is_experiment else self._succession.acknowledge()
        if old == new:
            return f"Version {new}, the winner, is champion."

        challenger = self._registry.load(identify(winner))
        try:
            result = contest(challenger, defender, Readings.load(self._project.readings), prepared)
        except DataError as error:
            return self._keep(new, old, f"They cannot be compared. {error} To switch, run `swarmcast promote {new}`.")
        test, clock = prepared.periods.test, prepared.panel.clock
        if result.period == test and not self._project.is_experiment:
            FinalistLog(self._registry).refresh(champion, Tested.of(result.champion_backtest, test, clock))
        evidence = _evidence(result, new, old, challenger) + _differences(challenger, defender, new)
        if result.winner_mae >= result.champion_mae:
            return self._keep(new, old, evidence)
        if obstacle := self._obstacle(reign, new, old):
            return self._keep(new, old, f"{evidence} {obstacle}")
        self._succession.crown(reign.line.then(new, held=False), "promoted", evidence)
        self._succession.record(old, "replaced", evidence)
        return f"Version {new} replaces version {old} as champion. {evidence}"

    def _crown_unopposed(self, winner: ModelVersion) -> str:
        new = str(winner.version)
        if self._project.is_experiment:
            return f"An experiment crowns no champion. Its winner is version {new}."
        self._registry.load(identify(winner))
        reign = self._succession.acknowledge()
        if reign.champion:
            return f"Version {reign.champion} became champion meanwhile, and stays. The winner is version {new}."
        reason = "It won on validation, and there was no champion."
        self._succession.crown(reign.line.then(new, held=False), "promoted", reason)
        return f"Version {new} becomes champion. {reason}"

    def _load_champion(self, champion: ModelVersion) -> Forecaster:
        """A store that is briefly away looks just like lost files, so this is never a reason to replace it."""
        try:
            return self._registry.load(identify(champion))
        except ForecasterError as error:
            raise ForecasterError(
                f"{error} It keeps the alias `champion`. To choose another, run `swarmcast rollback` or "
                "`swarmcast promote VERSION`, and then `dvc repro`."
            ) from None

    def _obstacle(self, reign: Reign, new: str, old: str) -> str | None:
        """What keeps a better winner from being promoted."""
        if self._project.is_experiment:
            return "An experiment never changes the champion."
        if reign.line.held:
            return (
                f"But a person chose version {old}. To switch, and let later winners take over again, run "
                f"`swarmcast promote {new} --replaceable`."
            )
        if reign.champion != old or self._succession.read() != reign:
            return "But the alias was moved during the comparison. Run `dvc repro` again."
        return None

    def _keep(self, new: str, old: str, reason: str) -> str:
        self._succession.record(new, "not promoted", reason)
        return f"Version {old} stays champion, and the winner is version {new}. {reason}"


def _evidence(result: Contest, new: str, old: str, winner: Forecaster) -> str:
    maes = [number(result.winner_mae), number(result.champion_mae)]
    if maes[0] == maes[1]:
        maes = [f"{result.winner_mae:.8g}", f"{result.champion_mae:.8g}"]
    return (
        f"From {result.period.show(winner.manifest.preparation.clock)}, which neither was fitted to, version {new} "
        f"has an MAE of {maes[0]} and version {old} of {maes[1]}."
    )


def _differences(winner: Forecaster, champion: Forecaster, new: str) -> str:
    """What callers of the service would notice."""
    only = {
        "needs": set(winner.needs.history_columns) - set(champion.needs.history_columns),
        "knows the series": set(winner.needs.series) - set(champion.needs.series),
        "gives": set(winner.manifest.task.band) - set(champion.manifest.task.band),
    }
    return "".join(f" Only version {new} {verb} {listed(sorted(names), 5)}." for verb, names in only.items() if names)
