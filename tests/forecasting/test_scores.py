import numpy as np
import pytest

from swarmcast.calibration import after_refit, fit_stretch, stretched
from swarmcast.metrics import score, score_quantiles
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


def test_calibration_makes_a_narrow_band_hold_its_share_of_new_skewed_errors():
    seen, unseen = np.random.default_rng(0).lognormal(size=(2, 20_000))
    narrow = np.tile([0.9, 1, 1.1], (20_000, 1))
    band = stretched(narrow, fit_stretch(seen, narrow, Task()), Task())
    assert (unseen[:, None] < band).mean(axis=0) == pytest.approx([0.1, 0.5, 0.9], abs=0.01)


def test_stretching_never_crosses_quantiles_or_moves_the_median():
    band = stretched(np.array([[1.0, 2, 3]]), (1, 5, 1), Task(quantiles=[0.6, 0.9]))
    assert band.tolist() == [[1, 3, 6]]


def test_a_refit_on_more_data_needs_less_stretch_but_only_where_there_was_overfitting():
    assert after_refit((1.5, 1.0, 0.8), growth=2) == pytest.approx((1.3067, 1.0, 0.8), abs=1e-4)
    assert after_refit((1.5, 1.0, 0.8), growth=1) == (1.5, 1.0, 0.8)
    assert after_refit((50.0,), growth=2) == pytest.approx((37.893,), abs=1e-3)
