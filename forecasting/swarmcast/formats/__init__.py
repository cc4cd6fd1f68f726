"""Format versions. A forecaster's version selects the cleaning and the features that it was trained with.

New forecasters get the newest version. A released version never changes, so an improvement cannot reach a forecaster
that was not trained on it.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from datetime import timedelta

from swarmcast.arrays import Floats
from swarmcast.calendars import Calendar
from swarmcast.clock import DAY, Clock
from swarmcast.data.cleaning import Cleaning, SeriesProfile
from swarmcast.data.group_sums import with_groups
from swarmcast.data.panel import Panel
from swarmcast.data.prepared import Preparation
from swarmcast.errors import SettingsError
from swarmcast.formats.v1 import cleaning as cleaning_v1
from swarmcast.formats.v1 import features as features_v1
from swarmcast.formats.v2 import cleaning as cleaning_v2
from swarmcast.formats.v2 import features as features_v2
from swarmcast.formats.v2.named_days.measuring import measure_kind_effects
from swarmcast.formats.v2.named_days.readings import as_ordinary, cleaned
from swarmcast.reading.readings import Groups
from swarmcast.tasks import Task
from swarmcast.windows.layout import Layout
from swarmcast.windows.upsampling import UpsampledWindows
from swarmcast.windows.windows import Features, Windows
from swarmcast.windows.without_past import WindowsWithoutPast


@dataclass(frozen=True)
class Format:
    profile: Callable[[Floats], SeriesProfile]
    """Describes one series from its raw load."""
    clean: Callable[[Panel, Cleaning, Mapping[str, SeriesProfile]], Panel]
    cleaning_reach: timedelta
    """How far back `clean` looks, which is how much more history a request needs to be cleaned as in training."""
    layout: Callable[[Task, Clock], Layout]
    features: Callable[[Windows], Features]
    features_without_past: Callable[[Windows], Features]
    reads_gap: bool = False
    """Whether the known covariates between the issue time and the forecast are an input."""


_FORMAT_1 = Format(
    profile=cleaning_v1.profile,
    clean=cleaning_v1.clean,
    cleaning_reach=cleaning_v1.LOOKS_BACK,
    layout=features_v1.layout,
    features=features_v1.FeaturesV1,
    features_without_past=features_v1.FeaturesWithoutPastV1,
)
FORMATS = {
    1: _FORMAT_1,
    2: replace(
        _FORMAT_1,
        profile=cleaning_v2.profile,
        clean=cleaning_v2.clean,
        features=features_v2.FeaturesV2,
        features_without_past=features_v2.FeaturesWithoutPastV2,
        reads_gap=True,
    ),
}
NEWEST_VERSION = max(FORMATS)


def format_of(preparation: Preparation) -> Format:
    return FORMATS[preparation.format_version]


def layout_of(preparation: Preparation, task: Task) -> Layout:
    return format_of(preparation).layout(task, preparation.clock)


def clean_as(preparation: Preparation, raw: Panel, profiles: Mapping[str, SeriesProfile] | None = None) -> Panel:
    """As the readings of training were cleaned. `profiles` replace those of training."""
    clean, profiles = format_of(preparation).clean, profiles or preparation.profiles
    if preparation.calendar.named_days:
        return cleaned(raw, preparation, profiles, clean)
    return clean(raw, preparation.cleaning, profiles)


def with_groups_as(
    preparation: Preparation, raw: Panel, given: Groups, profiles: Mapping[str, SeriesProfile] | None = None
) -> Panel:
    """Meters' readings with those of their groups, if training had any. `given` is what they state of the groups."""
    if preparation.hierarchy is None:
        return raw
    hierarchy = preparation.hierarchy.of_meters(raw.series, given)
    return with_groups(raw, clean_as(preparation, raw, profiles), hierarchy, preparation.covariates.names)


def with_kinds_measured(preparation: Preparation, raw: Panel, *, from_start: bool = True) -> Preparation:
    """With the effects of its kinds of day in these readings. Unless `from_start`, they add to those that it has."""
    panel = clean_as(preparation.model_copy(update={"kind_effects": ()}), raw)
    effects = measure_kind_effects(panel, preparation, () if from_start else preparation.kind_effects)
    return preparation.model_copy(update={"kind_effects": effects})


def require_suitable_calendar(calendar: Calendar, clock: Clock, task: Task) -> None:
    if calendar.named_days and (clock.resolution.length > DAY or not task.reads_past):
        raise SettingsError(
            "calendar.special_days names kinds of day, which need steps of a day or shorter, and task.reads_past. "
            "List the days without a kind."
        )


def as_read(windows: Windows, panel: Panel) -> Windows:
    """For scores and naive forecasts: the windows that were cut from this panel, with named days as they were."""
    if not windows.panel.is_restated:
        return windows
    return cut_windows(replace(panel, is_restated=True), windows.preparation, windows.task, windows.lookback)


def cut_windows(panel: Panel, preparation: Preparation, task: Task, lookback: int = 1) -> Windows:
    """The panel's windows, with the features of the format that it was prepared in.

    Named days have the load of ordinary ones in them. `on_named_days` gives a forecast the effect back.
    """
    require_suitable_calendar(preparation.calendar, panel.clock, task)
    panel = as_ordinary(panel, preparation)
    selected, layout = format_of(preparation), layout_of(preparation, task)
    if not task.reads_past:
        if preparation.covariates.past:
            raise SettingsError("task.reads_past is false, so covariates.past would not be read. Empty it.")
        return WindowsWithoutPast(panel, preparation, task, layout, lookback, selected.features_without_past)
    if task.upsampling > 1:
        if panel.clock.within_day:
            raise SettingsError(
                f"task.upsampling is for steps of a day or longer, and these are {panel.clock.resolution}. Remove it."
            )
        return UpsampledWindows(panel, preparation, task, layout, lookback, selected.features)
    return Windows(panel, preparation, task, layout, lookback, selected.features)
