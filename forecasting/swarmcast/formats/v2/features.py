"""The inputs of a window in format 2."""

from swarmcast.formats.v1.features import FeaturesV1, FeaturesWithoutPastV1
from swarmcast.formats.v2.calendar_features import day_features
from swarmcast.windows.windows import Windows


class FeaturesV2(FeaturesV1):
    def __init__(self, windows: Windows) -> None:
        super().__init__(windows)
        self._day_features = day_features(windows.days, windows.preparation)


class FeaturesWithoutPastV2(FeaturesWithoutPastV1):
    def __init__(self, windows: Windows) -> None:
        super().__init__(windows)
        self._day_features = day_features(windows.days, windows.preparation)
