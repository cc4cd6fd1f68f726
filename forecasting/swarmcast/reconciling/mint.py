"""Minimum trace (MinT) reconciliation with a shrunk covariance (Wickramasuriya, Athanasopoulos and Hyndman, 2019).

It is written as a projection on the groups' constraints, so no matrix of series by series is ever inverted.
"""

import numpy as np

from swarmcast.arrays import Flags, Floats, Integers, mean_of_present

FEWEST_DAYS = 3
"""A series with fewer days of errors is taken to err by itself, and as much as its interval says."""
LEAST_SHRINKAGE = 0.01
"""Two groups with the same meters have the same errors, whose covariance could not be inverted."""


def mint(means: Floats, matrix: Floats, errors: Floats, deviations: Floats, levels: Integers) -> Floats:
    """The meters' reconciled means, by step. Any group's is their sum.

    Args:
        means: Series by step: the groups' own forecasts, and then the meters'.
        matrix: Group by meter, with 1 for a member.
        errors: Series by day by step: those of earlier forecasts, with NaN where there is none.
        deviations: By series: the size of its error, if it has too few.
        levels: By series: the number of its level, with 0 for the whole.
    """
    constraints = np.hstack([np.eye(len(matrix)), -matrix])
    standardised, deviations, shrinkage = _standardised(errors, deviations)
    scaled = constraints * deviations
    covariance = standardised @ (scaled @ standardised).T / max(standardised.shape[1], 1)
    # A series without errors has nothing but its diagonal.
    alone = np.where(standardised.any(axis=1), shrinkage, 1) * _inflation(standardised, deviations, levels)
    correlated = (1 - shrinkage) * covariance + alone[:, None] * scaled.T
    system = scaled @ correlated
    sizes = np.sqrt(system.diagonal())[:, None]
    sizes = np.where(sizes > 0, sizes, 1)
    multipliers = np.linalg.lstsq(system / sizes / sizes.T, constraints @ means / sizes)[0] / sizes
    reconciled: Floats = (means - deviations[:, None] * correlated @ multipliers)[len(matrix) :]
    return reconciled


def _standardised(errors: Floats, deviations: Floats) -> tuple[Floats, Floats, float]:
    """The errors by series with a mean of 0 and a mean square of 1, their deviations, and the shrinkage."""
    is_scored = np.isfinite(errors).sum(axis=2) > 0
    has_enough: Flags = is_scored.sum(axis=1) >= FEWEST_DAYS
    if not has_enough.any():
        return np.zeros((len(errors), 0)), deviations, 1.0
    days = is_scored[has_enough].any(axis=0)
    flat = errors[:, days].reshape(len(errors), -1).astype(float)
    centred = np.where(has_enough[:, None], flat - mean_of_present(flat)[:, None], np.nan)
    deviations = np.where(has_enough, np.sqrt(mean_of_present(np.square(centred))), deviations)
    centred = np.nan_to_num(centred)
    size = np.sqrt(np.square(centred).mean(axis=1, keepdims=True))
    standardised = np.divide(centred, size, out=np.zeros_like(centred), where=size > 0)
    return standardised, deviations, _shrinkage(standardised, int(days.sum()))


def _inflation(standardised: Floats, deviations: Floats, levels: Integers) -> Floats:
    """By series: the factor for its variance in the target, so that its level errs as much in sum as it did.

    A thousand meters with a little in common would otherwise seem to cancel out, and outvote the whole's own forecast.
    Without errors, no level is taken to know the whole better than that forecast does.
    """
    inflation, whole = np.ones(len(levels)), np.square(deviations[levels == 0]).sum()
    for level in np.unique(levels):
        scored = (levels == level) & standardised.any(axis=1)
        summed = np.square(deviations[scored] @ standardised[scored]).mean() if scored.any() else whole
        if alone := np.square(deviations[scored if scored.any() else levels == level]).sum():
            inflation[levels == level] = max(summed / alone, 1)
    return inflation


def _shrinkage(standardised: Floats, days: int) -> float:
    """Schäfer and Strimmer's: the variance of the correlations over their squares.

    The errors of one day go together, so days are counted as the samples. Counting steps shrinks far too little.
    """
    series, samples = standardised.shape
    squares = np.square(standardised)
    products = (np.square(squares.sum(axis=0)).sum() - np.square(squares).sum()) / samples
    gram = standardised @ standardised.T if series <= samples else standardised.T @ standardised
    correlations = np.square(gram / samples).sum() - np.count_nonzero(standardised.any(axis=1))
    if correlations <= 1e-9:
        return 1.0
    return float(np.clip((products - correlations) / (days - 1) / correlations, LEAST_SHRINKAGE, 1))
