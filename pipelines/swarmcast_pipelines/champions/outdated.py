"""Which of the settings that made the champion have been changed since."""

from swarmcast.forecaster import Forecaster

SAME_SCHEDULE = ("task.quantiles", "task.reads_past", "task.upsampling")
"""With another value of any other task setting, a forecaster answers another question."""


def changed_settings(winner: Forecaster, champion: Forecaster) -> list[str]:
    """By their keys in params.yaml. The winner has the present ones."""
    new, old = _settings_of(winner), _settings_of(champion)
    if winner.manifest.format_version != champion.manifest.format_version:
        # An upgrade brings other members, though the user has changed nothing.
        del new["ensemble.members"], new["update.every"]
    preparation = champion.manifest.preparation
    other_units = winner.manifest.preparation.units.other_than(preparation.units, is_hourly=preparation.clock.is_hourly)
    return [key for key, value in new.items() if value != old[key]] + ["data.unit"] * bool(other_units)


def changes_schedule(key: str) -> bool:
    return key.startswith(("task.", "data.")) and key not in SAME_SCHEDULE


def _settings_of(forecaster: Forecaster) -> dict[str, object]:
    manifest, preparation = forecaster.manifest, forecaster.manifest.preparation
    sections = {
        "task": manifest.task,
        "data": preparation.clock,
        "covariates": preparation.covariates,
        "calendar": preparation.calendar,
        "cleaning": preparation.cleaning,
        "filter": preparation.filter,
    }
    settings = {f"{name}.{key}": value for name, section in sections.items() for key, value in section}
    # One time has several spellings.
    return settings | {
        "task.issue_time": manifest.task.gap,
        "task.data_delay": manifest.task.delay,
        "finalists.band_days": manifest.calibration.band_days,
        "ensemble.members": set(forecaster.ensemble.kinds),
        "update.every": forecaster.can_learn,
    }
