"""The inputs of a window in format 2."""

from swarmcast.formats.v1.features import FeaturesV1, FeaturesWithoutPastV1
from swarmcast.formats.v2.calendar_features import day_features
from swarmcast.formats.v2.known_covariates import KnownCovariatesOfRuns, KnownCovariatesV2
from swarmcast.windows.windows import Windows


class FeaturesV2(FeaturesV1):
    def __init__(self, windows: Windows) -> None:
        super().__init__(windows)
        self._day_features = day_features(windows.days, windows.preparation)
        self._known_views = KnownCovariatesV2(self._known, windows.layout)
        if windows.panel.runs and windows.schedule.follows_last_reading and windows.task.upsampling == 1:
            self._known_views = KnownCovariatesOfRuns(self._known, windows)


class FeaturesWithoutPastV2(FeaturesWithoutPastV1):
    def __init__(self, windows: Windows) -> None:
        super().__init__(windows)
        self._day_features = day_features(windows.days, windows.preparation)
