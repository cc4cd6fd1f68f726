"""MinT, beside Nixtla's hierarchicalforecast."""

import numpy as np
import pytest

from swarmcast.reconciling.mint import mint

NESTED = np.array([[1, 1, 1, 1, 1], [1, 1, 0, 0, 0], [0, 0, 1, 1, 1]], dtype=float)
CROSSED = np.vstack([NESTED, [[1, 0, 1, 0, 0], [0, 1, 0, 1, 1]]])


def made_up(matrix, days, steps=1):
    """Means that do not add up, and errors that go together."""
    rng, summing = np.random.default_rng(0), np.vstack([matrix, np.eye(matrix.shape[1])])
    of_meters = rng.normal(size=(matrix.shape[1], days * steps)) + rng.normal(size=days * steps)
    errors = summing @ of_meters + rng.normal(size=(len(summing), days * steps))
    means = summing @ rng.uniform(50, 100, (matrix.shape[1], 24)) + rng.normal(0, 5, (len(summing), 24))
    return summing, means, errors.reshape(len(summing), days, steps)


@pytest.mark.parametrize("matrix", [NESTED, CROSSED], ids=["nested", "crossed"])
@pytest.mark.parametrize("days", [20, 120])
def test_it_agrees_with_hierarchicalforecast(matrix, days):
    """With one step a day and each series a level of its own, our two changes to the method change nothing."""
    from hierarchicalforecast.methods import MinTrace

    summing, means, errors = made_up(matrix, days)
    past = {"y_insample": errors[..., 0], "y_hat_insample": np.zeros_like(errors[..., 0])}
    expected = MinTrace("mint_shrink").fit_predict(S=summing, y_hat=means, **past)["mean"]
    ours = summing @ mint(means, matrix, errors, np.ones(len(means)), np.arange(len(means)))
    assert np.abs(expected - means).max() > 5
    np.testing.assert_allclose(ours, expected, atol=1e-3)


def test_steps_that_repeat_a_days_error_are_no_more_evidence():
    _, means, errors = made_up(NESTED, days=20)
    once, repeated = (
        mint(means, NESTED, each, np.ones(8), np.arange(8)) for each in (errors, errors.repeat(24, axis=2))
    )
    np.testing.assert_allclose(repeated, once)


@pytest.mark.parametrize("days", [0, 20])
def test_many_meters_that_err_a_little_alike_do_not_outvote_their_whole(days):
    rng, matrix = np.random.default_rng(0), np.ones((1, 500))
    errors = rng.normal(size=(500, days, 24)) + 0.15 * rng.normal(size=(days, 24))
    errors, means = np.concatenate([errors.sum(axis=0, keepdims=True), errors]), np.r_[600, np.ones(500)][:, None]
    whole = mint(means, matrix, errors, np.r_[80, np.ones(500)], np.r_[0, np.ones(500, dtype=int)]).sum()
    assert whole == pytest.approx(550, abs=5)


def test_groups_with_the_same_meters_and_idle_meters_do_no_harm():
    matrix = np.array([[1, 1, 1], [1, 1, 1], [0, 0, 1]], dtype=float)
    errors = np.random.default_rng(0).normal(size=(6, 20, 24))
    errors[1], errors[[2, 5]] = errors[0], 0
    means = np.array([[11.0], [11], [0], [4], [6], [0]])
    meters = mint(means, matrix, errors, np.zeros(6), np.array([0, 1, 2, 3, 3, 3]))
    assert 10 < meters.sum() < 11
    assert meters[2] == 0
