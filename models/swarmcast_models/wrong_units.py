"""Finds the rounds whose readings seem to be in another unit than in training, so that they are not learnt.

Cleaning soon accepts any lasting change of level, as a forecast must follow it. Learning would make it permanent.
"""

from dataclasses import replace

import numpy as np

from swarmcast.arrays import Floats, Integers
from swarmcast.data.panel import Panel, Status
from swarmcast.errors import labelled
from swarmcast.issuing.checks import USUAL_DEVIATIONS, USUAL_MAGNITUDES
from swarmcast.manifest import Manifest
from swarmcast.windows.windows import Windows
from swarmcast_models.rounds import Rounds

FAINT = 0.01
"""A load that is not zero, yet stays under this share of its usual size for a whole round, is in a larger unit."""


def without_wrong_units(windows: Windows, rounds: Rounds, manifest: Manifest) -> tuple[Panel, dict[int, str]]:
    """The panel with those readings untrusted, or the same panel, and a cause by the number of each such round."""
    panel, preparation = windows.panel, manifest.preparation
    first = int(panel.times.searchsorted(manifest.fitted_on.end))
    of_step = (np.maximum.accumulate(windows.slots.slot_of_step)[first:] - rounds.first) // rounds.length
    if not len(of_step):
        return panel, {}
    numbers, edges, places = np.unique(of_step, return_index=True, return_inverse=True)
    causes: dict[int, str] = {}

    ranges = [preparation.scaling.series.get(name) for name in panel.series]
    lowest, highest = (np.array([[getattr(each, end, np.nan)] for each in ranges]) for end in ("lowest", "highest"))
    load, usual = panel.trusted_load()[:, first:], windows.usual_magnitude[:, None]
    mean, size, peak = _means(load, edges), _means(np.abs(load), edges), np.fmax.reduceat(np.abs(load), edges, axis=1)
    is_unusual = (size < USUAL_MAGNITUDES[0] * usual) | (size > USUAL_MAGNITUDES[1] * usual)
    is_wrong = (is_unusual & ((mean < lowest) | (mean > highest))) | ((peak > 0) & (peak < FAINT * usual))
    for row, place in np.argwhere(is_wrong):
        causes.setdefault(
            int(numbers[place]),
            f"The {labelled('load', panel.series[row])} is around {mean[row, place]:.4g}, but in training it lay "
            f"between {lowest[row, 0]:.4g} and {highest[row, 0]:.4g}. Check the unit. If it is right, retrain.",
        )

    for column, (name, moments) in enumerate(
        zip(preparation.covariates.names, preparation.scaling.covariates, strict=True)
    ):
        mean = _means(panel.covariates[:, first:, column], edges)
        # Further out than a request's warning, since a rare hot day is the very one to learn from.
        is_far = np.abs(mean - moments.mean) > 2 * USUAL_DEVIATIONS * moments.deviation
        is_wrong |= is_far
        for row, place in np.argwhere(is_far):
            causes.setdefault(
                int(numbers[place]),
                f"{name!r} is around {mean[row, place]:.4g}, but in training it was {moments.mean:.4g} give or take "
                f"{moments.deviation:.3g}. Check the unit. If it is right, retrain.",
            )
    if not causes:
        return panel, {}

    is_masked = np.zeros(panel.load.shape, dtype=bool)
    is_masked[:, first:] = is_wrong[:, places]
    masked = replace(
        panel,
        load=np.where(is_masked, np.nan, panel.load),
        status=np.where(is_masked, np.int8(Status.OUTLIER), panel.status),
        covariates=np.where(is_masked[..., None], np.nan, panel.covariates),
    )
    return masked, dict(sorted(causes.items()))


def _means(values: Floats, edges: Integers) -> Floats:
    """Series by round, over the values that are there."""
    counts = np.add.reduceat(np.isfinite(values), edges, axis=1, dtype=int)
    means: Floats = np.add.reduceat(np.nan_to_num(values), edges, axis=1) / np.where(counts, counts, np.nan)
    return means
