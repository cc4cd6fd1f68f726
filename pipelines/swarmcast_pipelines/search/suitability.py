"""Whether the data can be searched as the settings say, checked before any candidate trains."""

import numpy as np

from swarmcast.data.prepared import Prepared
from swarmcast.errors import DataError, SettingsError
from swarmcast.evaluation.metrics import score
from swarmcast.formats import cut_windows
from swarmcast.windows.windows import Windows
from swarmcast_models.validation import validation_origins
from swarmcast_pipelines.settings.params import Settings


def require_suitable(prepared: Prepared, settings: Settings) -> None:
    windows, search = cut_windows(prepared.panel, prepared.preparation, settings.task), settings.search
    for name, period in prepared.periods.in_use():
        if not len(windows.scorable_origins(period, overlapping=name == "train")):
            raise DataError(
                f"The {name} period, {period.show(prepared.panel.clock)}, is too short or too empty to hold one whole "
                "forecast with history before it. Add readings, or change the settings under `split`."
            )
    _require_room_for_schedule(prepared, windows)
    origins = validation_origins(windows, prepared.periods)
    folds = search.folds or 1
    if folds > (issues := len(np.unique(origins[:, 1]))):
        raise SettingsError(
            f"search.folds is {search.folds}, but the validation period holds only {issues} issue times. "
            "Lower it, or lengthen split.validation."
        )
    if folds > 1 and prepared.periods.validation.start < prepared.periods.train.end:
        raise SettingsError("search.folds follow time, which a shuffled split does not. Set search.folds to 1.")
    actual = windows.actual(origins)
    if search.objective == "mape" and score(actual, actual).mape is None:
        raise SettingsError(
            "search.objective is mape, which means nothing here: the load comes near zero in the validation period. "
            "Set it to mae."
        )
    if search.evolve == "initial_weights" and (len(settings.training.networks) > 1 or settings.training.starts > 1):
        raise SettingsError(
            "search.evolve is initial_weights, which are those of one start of one network. "
            "Name one network in training.networks, and set training.starts to 1."
        )


def _require_room_for_schedule(prepared: Prepared, windows: Windows) -> None:
    periods, task, clock = prepared.periods, windows.task, prepared.panel.clock
    if not len(validation_origins(windows, periods)):
        raise SettingsError(
            f"No whole forecast of the validation period, {periods.validation.show(clock)}, has its readings by the "
            "test period's first issue time. Lengthen split.validation, or shorten task.data_delay."
        )
    tested = len(np.unique(windows.covering_origins(periods.test)[:, 1]))
    if periods.test.start < periods.test.end and tested < task.days:
        raise SettingsError(
            f"task.days is {task.days}, and the test period, {periods.test.show(clock)}, has only {tested}, so the "
            "last could not be scored. Lengthen split.test, or lower task.days."
        )
    if task.days > 1 and prepared.preparation.leaks:
        raise SettingsError("task.days cannot be calibrated under split.leaks. Set it to 1, or remove the leaks.")
