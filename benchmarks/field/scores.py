"""The one way in which every entry is scored on a field task: over each test step that has a load."""

import pandas as pd


def mae(actual: pd.Series, forecasts: pd.DataFrame) -> float:
    return float((_at_each_step(actual, forecasts)["forecast"] - actual).abs().mean())


def coverages(actual: pd.Series, forecasts: pd.DataFrame) -> tuple[float, float, float]:
    """The percentage of readings from q10 to q90: over the period, and in its lowest and its highest quarter.

    Quarters of a year count from the period's first day, so that none is a stub of a few weeks.
    """
    quantiles = _at_each_step(actual, forecasts)
    inside = 100 * actual.between(quantiles["q10"], quantiles["q90"])
    starts = pd.date_range(actual.index[0].normalize(), actual.index[-1], freq=pd.DateOffset(months=3))
    by_quarter = inside.groupby(starts.searchsorted(actual.index, side="right")).mean()
    return float(inside.mean()), float(by_quarter.min()), float(by_quarter.max())


def _at_each_step(actual: pd.Series, forecasts: pd.DataFrame) -> pd.DataFrame:
    """Leaving out the hard steps would flatter an entry."""
    aligned = forecasts.reindex(actual.index)
    if len(missing := aligned.index[aligned.isna().any(axis="columns")]):
        raise ValueError(f"{len(missing)} test steps have a load but no forecast. The first is {missing[0]}.")
    return aligned
