"""Quadratic splines through evenly spaced readings."""

import math
from functools import lru_cache

import numpy as np

from swarmcast.arrays import Floats

MARGIN = 8
"""A reading's pull on the spline falls sixfold with each step, so readings further away than this are not read."""


def readings_spanned(points: int, per_step: int) -> int:
    """How many readings are read for this many points of the spline."""
    return math.ceil(points / per_step) + MARGIN


def spline(readings: Floats, positions: Floats) -> Floats:
    """The spline through the last axis of `readings`, at positions counted in steps from the first reading.

    A missing reading is taken to be the one before it, or else the first that is there.
    """
    count = readings.shape[-1]
    there = np.isfinite(readings)
    nearest = np.maximum.accumulate(np.where(there, np.arange(count), there.argmax(axis=-1)[..., None]), axis=-1)
    weights = _basis(positions, count) @ _to_coefficients(count)
    values: Floats = np.take_along_axis(readings, nearest, axis=-1) @ weights.T
    return values


def _basis(positions: Floats, count: int) -> Floats:
    """Position by B-spline. There is one for each reading, and one beyond each end."""
    distance = np.abs(positions[:, None] - np.arange(-1, count + 1))
    basis: Floats = np.where(distance < 0.5, 0.75 - distance**2, 0.5 * np.maximum(1.5 - distance, 0) ** 2)
    return basis


@lru_cache(maxsize=64)
def _to_coefficients(count: int) -> Floats:
    # The first two pieces are one parabola, and so are the last two.
    ends = np.zeros((2, count + 2))
    ends[0, :4] = ends[1, -4:] = (-1, 3, -3, 1)
    return np.linalg.inv(np.vstack([_basis(np.arange(count, dtype=float), count), ends]))[:, :count]
