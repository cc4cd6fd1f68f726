"""A small Gaussian process of the earlier results, which ranks offspring before one of them is run."""

import math

import numpy as np
from numpy.typing import NDArray

from swarmcast_optimizers.history import Array, Mask

NEIGHBOURS = 72
"""How many trials are fitted: those nearest to the best, so that a fit costs no more late in a search."""
MAX_PENDING = 48
"""The most pending points that are taken into account, which bounds the work in a large population."""
EXPLORATION_WEIGHT = 1.0
"""Points are ranked by their lower confidence bound: the predicted cost less this many standard deviations."""
FITTING_STEPS = 8
PRIOR_LENGTH_SCALE = 0.22
"""The prior's length scale for one parameter. It grows as distances do, with the root of their number."""
PRIOR_NOISE = 0.01
CATEGORY_GAP = 0.25
"""The squared distance between any two categories."""
QUADRATIC_TREND_SCALE = 3.0
"""The prior scale of a quadratic rise towards the bounds, where a plain process is unsure and would waste trials."""
WARP_QUANTILES = (0.1, 0.3, 0.6, 1.0)
"""Quantiles of the costs above which they may be compressed. A few huge costs would otherwise flatten the rest."""


class Surrogate:
    """A Matérn 5/2 kernel with a length scale for each parameter. A point has NaN for a parameter that it lacks."""

    _inverse: Array
    _weights: Array

    def __init__(self, points: Array, costs: Array, categorical: Mask) -> None:
        self._categorical = categorical
        length = PRIOR_LENGTH_SCALE * math.sqrt(max(np.isfinite(points).sum(axis=1).mean(), 1))
        points = self._filled(points)
        near = np.argsort(self._gaps(points, points[np.argmin(costs)]).sum(axis=1), kind="stable")[:NEIGHBOURS]
        self._points = points[near]
        self._fit(_warps(costs[near]), np.log([*[length] * len(categorical), PRIOR_NOISE]))

    def rank(self, points: Array) -> NDArray[np.intp]:
        """The points' indices, the most promising first."""
        covariance, variance = self._covariance(self._filled(points))
        mean = covariance[:, : len(self._weights)] @ self._weights
        variance = variance - ((covariance @ self._inverse) * covariance).sum(axis=1)
        return np.argsort(mean - EXPLORATION_WEIGHT * np.sqrt(self._scale * variance.clip(0)), kind="stable")

    def add_pending(self, point: Array) -> None:
        """Adds a point whose result is pending, which makes the points around it less worth exploring."""
        if len(self._points) >= len(self._weights) + MAX_PENDING:
            return
        row = self._filled(point[None])
        covariance, variance = self._covariance(row)
        solved = self._inverse @ covariance[0]
        unexplained = max(variance[0] - covariance[0] @ solved, 0) + self._noise
        border = np.append(solved, -1)
        inverse = np.outer(border, border) / unexplained
        inverse[:-1, :-1] += self._inverse
        self._inverse, self._points = inverse, np.vstack([self._points, row])

    def _fit(self, warps: tuple[Array, Array], prior: Array) -> None:
        """Maximises the posterior of the log length scales and the log noise. Steps use the gradient's sign alone."""
        warped_costs, log_jacobians = warps
        count, axes = self._points.shape
        gaps = self._gaps(self._points[:, None], self._points).reshape(-1, axes)
        trend = 1 + np.outer(self._quadratic_trend(self._points), self._quadratic_trend(self._points))
        prior_precision, steps = np.append(np.ones(axes), 0.1), np.append(np.full(axes, 0.4), 1.0)
        logs, previous = prior, np.zeros(axes + 1)
        for _ in range(FITTING_STEPS + 1):
            self._relevance, self._noise = np.exp(-2 * logs[:-1]), math.exp(logs[-1])
            kernel, slope = _matern((gaps @ self._relevance).reshape(count, count))
            self._inverse = np.asarray(np.linalg.inv(kernel + trend + self._noise * np.eye(count)), dtype=float)
            weights = self._inverse @ warped_costs
            scales = np.maximum((warped_costs * weights).mean(axis=0), 1e-12)
            likeliest = np.argmin(count / 2 * np.log(scales) - log_jacobians)
            self._weights, self._scale = weights[:, likeliest], scales[likeliest]

            misfit = np.outer(self._weights, self._weights) / self._scale - self._inverse
            likelihood = np.append((misfit * slope).ravel() @ gaps * self._relevance, np.trace(misfit) * self._noise)
            gradient = likelihood / 2 - prior_precision * (logs - prior)
            steps = np.where(gradient * previous < 0, steps / 2, steps)
            logs, previous = logs + steps * np.sign(gradient), gradient

    def _covariance(self, points: Array) -> tuple[Array, Array]:
        """Each point's covariance with the known points, and its variance."""
        ordered = np.sqrt(self._relevance) * ~self._categorical
        new, known = points * ordered, self._points * ordered
        squared = (new**2).sum(axis=1)[:, None] + (known**2).sum(axis=1) - 2 * new @ known.T
        for axis in np.flatnonzero(self._categorical):
            squared += CATEGORY_GAP * self._relevance[axis] * (points[:, axis, None] != self._points[:, axis])
        quadratic = self._quadratic_trend(points)
        return _matern(squared)[0] + 1 + np.outer(quadratic, self._quadratic_trend(self._points)), 2 + quadratic**2

    def _gaps(self, points: Array, others: Array) -> Array:
        return np.where(self._categorical, CATEGORY_GAP * (points != others), (points - others) ** 2)

    def _quadratic_trend(self, points: Array) -> Array:
        ordered = ~self._categorical
        quadratic: Array = QUADRATIC_TREND_SCALE * (2 * points - 1) ** 2 @ ordered / max(ordered.sum(), 1)
        return quadratic

    def _filled(self, points: Array) -> Array:
        return np.where(np.isnan(points), np.where(self._categorical, -1, 0.5), points)


def _matern(squared_distances: Array) -> tuple[Array, Array]:
    """The kernel, and minus twice its derivative by the squared distance."""
    r = np.sqrt(5 * np.maximum(squared_distances, 0))
    decay = np.exp(-r)
    return (1 + r + r * r / 3) * decay, 5 / 3 * (1 + r) * decay


def _warps(costs: Array) -> tuple[Array, Array]:
    """Log transforms of the costs, a column for each warp quantile, and each one's log Jacobian to compare them by."""
    finite = np.isfinite(costs)
    excess = np.zeros(len(costs))
    excess[finite] = costs[finite] / (np.abs(costs[finite]).max() or 1)
    excess -= excess[finite].min()
    excess[~finite] = excess[finite].max() or 1
    excess /= excess.max() or 1
    warped = np.log(excess[:, None] + np.quantile(excess, WARP_QUANTILES).clip(1e-12))
    return warped - warped.mean(axis=0), -warped.sum(axis=0)
