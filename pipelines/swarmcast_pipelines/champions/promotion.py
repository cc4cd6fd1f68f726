"""The rule by which `dvc repro` replaces the champion."""

from mlflow.entities.model_registry import ModelVersion

from swarmcast.data.prepared import Prepared
from swarmcast.errors import DataError, ForecasterError, InputError, listed
from swarmcast.evaluation.comparison import HeadToHead
from swarmcast.forecaster import Forecaster
from swarmcast.reading.readings import Readings
from swarmcast.rounding import number
from swarmcast_pipelines.champions.history import ChampionHistory, Tenure
from swarmcast_pipelines.champions.out_of_sample import Registered, compare_forecasters
from swarmcast_pipelines.champions.outdated import changed_settings, changes_schedule
from swarmcast_pipelines.tracking.finalist_log import BacktestScores, FinalistLog
from swarmcast_pipelines.tracking.registry import Registry, identify

CLEARLY_WORSE = 0.05
"""A winner with the present settings replaces a champion with outdated ones, unless its MAE is higher by this share."""


class Promotion:
    def __init__(self, registry: Registry) -> None:
        self._registry, self._history, self._project = registry, ChampionHistory(registry), registry.tracker.project

    def promote_if_better(self, winner: ModelVersion, prepared: Prepared) -> str:
        """Make the winner on validation the champion if the rule allows. Returns the decision and its reason."""
        champion, new = self._registry.champion(), str(winner.version)
        if champion is None:
            return self._promote_first(winner)
        old, old_version = str(champion.version), self._load_champion(champion)
        tenure = self._history.read() if self._project.is_experiment else self._history.reconcile()
        if old == new:
            return f"Version {new}, the winner, is champion."

        is_due, comparison = self._compare(winner, champion, old_version, prepared)
        if not is_due:
            return self._keep_champion(new, old, comparison)
        if why_not := self._why_not_promoted(tenure, new, old):
            return self._keep_champion(new, old, f"{comparison} {why_not}")
        self._history.set_champion(tenure.champions.followed_by(new, held=False), "promoted", comparison)
        self._history.record(old, "replaced", comparison)
        return f"Version {new} replaces version {old} as champion. {comparison}"

    def _compare(
        self, winner: ModelVersion, champion: ModelVersion, old_version: Registered, prepared: Prepared
    ) -> tuple[bool, str]:
        """Whether the winner should be champion, and why."""
        new, old = str(winner.version), str(champion.version)
        new_version, readings = Registered.load(self._registry, identify(winner)), Readings.load(self._project.readings)
        changed = changed_settings(new_version.forecaster, old_version.forecaster)
        outdated = f"Version {old} was made with other settings of {', '.join(changed)}"
        differences = _describe_differences(new_version.forecaster, old_version.forecaster, new)
        if any(map(changes_schedule, changed)):
            return True, f"{outdated}, so it does not forecast what the project now asks for.{differences}"
        try:
            result = compare_forecasters(new_version, old_version, readings, prepared, self._project.settings)
        except (DataError, InputError) as error:
            if changed:
                return True, f"{outdated}, and cannot be shown to be better. {error}{differences}"
            return False, f"They cannot be compared. {error} To switch, run `swarmcast promote {new}`."
        test, clock = prepared.periods.test, prepared.panel.clock
        # A record lacks the series and days whose readings came later.
        is_whole = result.period == test and result.champion_backtest.steps["forecast"].notna().all()
        if is_whole and not self._project.is_experiment:
            FinalistLog(self._registry).refresh(champion, BacktestScores.of(result.champion_backtest, test, clock))
        comparison = _describe_errors(result, new, old, new_version.forecaster) + differences
        if result.winner_mae < result.champion_mae or not changed:
            return result.winner_mae < result.champion_mae, comparison
        if result.winner_mae <= (1 + CLEARLY_WORSE) * result.champion_mae:
            return True, f"{comparison} {outdated}, and the winner's MAE is within {CLEARLY_WORSE:.0%} of its own."
        return False, (
            f"{comparison} {outdated}, but the winner's MAE is over {CLEARLY_WORSE:.0%} higher. To use the present "
            f"settings anyway, run `swarmcast promote {new} --replaceable`."
        )

    def _promote_first(self, winner: ModelVersion) -> str:
        new = str(winner.version)
        if self._project.is_experiment:
            return f"An experiment never sets the champion. Its winner is version {new}."
        self._registry.load(identify(winner))
        tenure = self._history.reconcile()
        if tenure.champion:
            return f"Version {tenure.champion} became champion meanwhile, and stays. The winner is version {new}."
        reason = "It won on validation, and there was no champion."
        self._history.set_champion(tenure.champions.followed_by(new, held=False), "promoted", reason)
        return f"Version {new} becomes champion. {reason}"

    def _load_champion(self, champion: ModelVersion) -> Registered:
        """A champion that fails to load is never replaced for that: a brief outage looks just like lost files."""
        try:
            return Registered.load(self._registry, identify(champion))
        except ForecasterError as error:
            raise ForecasterError(
                f"{error} It keeps the alias `champion`. To choose another, run `swarmcast rollback` or "
                "`swarmcast promote VERSION`, and then `dvc repro`."
            ) from None

    def _why_not_promoted(self, tenure: Tenure, new: str, old: str) -> str | None:
        """The reason why even a better winner cannot be promoted, or None."""
        if self._project.is_experiment:
            return "An experiment never changes the champion."
        if tenure.champions.held:
            return (
                f"But a person chose version {old}. To switch, and let later winners take over again, run "
                f"`swarmcast promote {new} --replaceable`."
            )
        if tenure.champion != old or self._history.read() != tenure:
            return "But the alias was moved during the comparison. Run `dvc repro` again."
        return None

    def _keep_champion(self, new: str, old: str, reason: str) -> str:
        self._history.record(new, "not promoted", reason)
        return f"Version {old} stays champion, and the winner is version {new}. {reason}"


def _describe_errors(result: HeadToHead, new: str, old: str, winner: Forecaster) -> str:
    maes = [number(result.winner_mae), number(result.champion_mae)]
    if maes[0] == maes[1]:
        maes = [f"{result.winner_mae:.8g}", f"{result.champion_mae:.8g}"]
    return (
        f"From {result.period.show(winner.manifest.preparation.clock)}, which neither was fitted to, version {new} "
        f"has an MAE of {winner.unit.after(maes[0])} and version {old} of {winner.unit.after(maes[1])}."
    )


def _describe_differences(winner: Forecaster, champion: Forecaster, new: str) -> str:
    """The differences in inputs, series and quantiles, which callers of the service would notice."""
    only = {
        "needs": set(winner.needs.history_columns) - set(champion.needs.history_columns),
        "knows the series": set(winner.needs.series) - set(champion.needs.series),
        "gives": set(winner.manifest.task.interval_columns) - set(champion.manifest.task.interval_columns),
    }
    return "".join(f" Only version {new} {verb} {listed(sorted(names), 5)}." for verb, names in only.items() if names)
