import numpy as np
import pytest

from swarmcast.evaluation.metrics import score, score_quantiles
from swarmcast.intervals.calibration import Calibration
from swarmcast.tasks import Task


def test_scores_match_values_worked_out_by_hand():
    quantiles = np.array([[90, 110, 120], [0, 0, 0], [150, 170, 190.0]])
    scores = score_quantiles(np.array([100, np.nan, 200]), quantiles, Task())
    pinball = (1 + 5 + 2 + 5 + 15 + 9) / 6
    expected = {"mae": 20, "rmse": 500**0.5, "bias": -10, "mape": 12.5, "pinball": pinball, "coverage": 0.5}
    assert scores.named() == pytest.approx(expected)


def test_mape_is_left_out_for_load_near_zero():
    assert score(np.array([5, 0.01, 5]), np.zeros(3)).mape is None
    assert score(np.array([-5.0, 5, 5]), np.zeros(3)).mape is None
    assert score(np.array([-5.0, -4, -5]), np.zeros(3)).mape == 100


@pytest.mark.parametrize("distance", [1.0, 0.1])
def test_calibration_makes_an_interval_hold_its_share_of_new_skewed_errors(distance):
    scale = np.tile([1.0, 100.0], 500)
    seen, unseen = np.random.default_rng(0).lognormal(size=(2, 1000, 24)) * scale[:, None]
    learnt = np.tile([1 - distance, 1, 1 + 1.5 * distance], (1000, 24, 1)) * scale[:, None, None]
    interval = Calibration.fit(seen, learnt, scale, Task()).apply(learnt, scale, Task())
    for size in (1, 100):
        below = unseen[scale == size][..., None] < interval[scale == size]
        assert below.mean(axis=(0, 1)) == pytest.approx([0.1, 0.5, 0.9], abs=0.015)


def test_an_interval_that_collapses_on_some_days_does_not_make_a_refits_interval_huge():
    actual, scale = np.random.default_rng(0).normal(size=(200, 24)), np.ones(200)
    refitted = np.tile([-0.3, 0, 0.3], (200, 24, 1))
    collapsing = refitted * np.tile([1, 0.01], 100)[:, None, None]
    interval = Calibration.fit(actual, collapsing, scale, Task()).apply(refitted, scale, Task())
    assert 0.8 < (np.abs(actual) < interval[..., 2]).mean() < 0.92


def test_calibration_never_crosses_quantiles_or_moves_the_median():
    calibration = Calibration(stretch=(1, 5, 1), margin=(0, 0, 0.5))
    assert calibration.apply(np.array([[[1.0, 2, 3]]]), np.array([2]), Task(quantiles=[0.6, 0.9])).tolist() == [
        [[1, 4, 6]]
    ]


def test_a_refit_on_more_data_needs_less_widening_but_only_where_there_was_overfitting():
    calibration = Calibration(stretch=(1.5, 1.0, 0.8), margin=(-50, 0, 0))
    refitted = calibration.for_refit(growth=2, windows=10**6, band_days=0)
    assert refitted.stretch + refitted.margin == pytest.approx((1.3067, 1.0, 0.8, -37.893, 0, 0), abs=1e-3)


def test_an_interval_that_was_calibrated_on_a_few_days_is_made_wider():
    calibration = Calibration(stretch=(1.5, 1.0), margin=(-2, 0)).for_refit(growth=1, windows=8, band_days=0)
    assert (calibration.stretch[0], calibration.margin[0]) == (2.25, -3)
