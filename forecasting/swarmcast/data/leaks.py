"""Published protocols that let the test period reach the forecasts. They serve to check a paper, never to forecast."""

from collections.abc import Iterable
from typing import Literal

Leak = Literal["shuffled_split", "filtered_test", "whole_series_spline"]

CAUSES: dict[Leak, str] = {
    "shuffled_split": "the split is shuffled, so the neighbours of each test step were in training",
    "filtered_test": "extreme readings were dropped from the test period, which cannot be done in advance",
    "whole_series_spline": "the spline passes through the very reading that is forecast",
}


def describe(leaks: Iterable[Leak]) -> str:
    """A warning to show beside any score. Empty if nothing leaks."""
    causes = "; ".join(CAUSES[leak] for leak in leaks)
    return causes and f"This protocol leaks: {causes}. Its scores flatter, and its models cannot become champion."
