"""Minimum trace (MinT) reconciliation with a shrunk covariance (Wickramasuriya, Athanasopoulos and Hyndman, 2019).

It is written as a projection on the groups' constraints, so no matrix of series by series is ever inverted.
"""

import numpy as np

from swarmcast.arrays import Flags, Floats, mean_of_present

FEWEST_DAYS = 3
"""A series with fewer days of errors is taken to err by itself, and as much as its interval says."""
LEAST_SHRINKAGE = 0.01
"""Two groups with the same meters have the same errors, whose covariance could not be inverted."""


def mint(means: Floats, matrix: Floats, errors: Floats, deviations: Floats) -> Floats:
    """The meters' reconciled means, by step. Any group's is their sum.

    Args:
        means: Series by step: the groups' own forecasts, and then the meters'.
        matrix: Group by meter, with 1 for a member.
        errors: Series by day by step: those of earlier forecasts, with NaN where there is none.
        deviations: By series: the size of its error, if it has too few.
    """
    constraints = np.hstack([np.eye(len(matrix)), -matrix])
    standardised, deviations, shrinkage = _standardised(errors, deviations)
    scaled = constraints * deviations
    covariance = standardised @ (scaled @ standardised).T / max(standardised.shape[1], 1)
    # The correlations' diagonal is 1, also for a series without errors.
    alone = np.where(standardised.any(axis=1), shrinkage, 1)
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
