"""Baselines that are no networks. They read the same windows, and are scored but never stored."""

import numpy as np
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import RidgeCV

from swarmcast.arrays import Floats, Integers
from swarmcast.errors import DataError
from swarmcast.windows.batch import Batch
from swarmcast.windows.windows import Windows

MAX_VALUES = 25_000_000
"""Of the training inputs. Beyond it, windows are drawn at random."""
TREES = 50
MAX_WINDOWS_A_TREE = 10_000


class Regressor:
    """`kind` is linear_regression, with a ridge penalty that cross-validation sets, or random_forest."""

    def __init__(self, kind: str, windows: Windows, *, reads_steps: bool, seed: int) -> None:
        self._kind, self._windows, self._reads_steps, self._seed = kind, windows, reads_steps, seed

    def fit(self, origins: Integers) -> None:
        windows = self._windows
        origins = origins[np.isfinite(windows.actual(origins)).all(axis=1)]
        if len(origins) < 2:
            raise DataError("A baseline learns only from forecast periods without a gap, and there are none.")
        width = self._inputs(windows.gather(origins[:1]).batch).shape[1]
        inputs, targets = [], []
        for block in windows.blocks(np.random.default_rng(self._seed).permutation(origins)[: MAX_VALUES // width]):
            gathered = windows.gather(block)
            inputs.append(self._inputs(gathered.batch))
            targets.append(gathered.to_scaled(windows.actual(block)))
        target = np.concatenate(targets)
        self._model = self._untrained(len(target))
        self._model.fit(np.concatenate(inputs, dtype=np.float64), target if target.shape[1] > 1 else target[:, 0])

    def forecast(self, origins: Integers) -> Floats:
        """Window by step, in the load's unit."""
        pieces = []
        for gathered in map(self._windows.gather, self._windows.blocks(origins)):
            scaled = self._model.predict(self._inputs(gathered.batch))
            pieces.append(gathered.to_load(scaled.reshape(len(scaled), -1, 1))[..., 0])
        return np.concatenate(pieces)

    def _untrained(self, count: int) -> RidgeCV | RandomForestRegressor:
        if self._kind == "linear_regression":
            return RidgeCV(alphas=np.logspace(-4, 4, 9))
        return RandomForestRegressor(
            TREES,
            max_features=1 / 3,
            min_samples_leaf=2,
            max_samples=min(count, MAX_WINDOWS_A_TREE),
            random_state=self._seed,
        )

    def _inputs(self, batch: Batch[Floats]) -> Floats:
        # The time of one step tells that of all the others.
        shape = self._windows.shape
        inputs = [batch.past[:, :, : shape.past_values], batch.past[:, -1, shape.past_values :], batch.level]
        if self._reads_steps:
            inputs += [batch.future[:, 0], batch.future[:, 1:, : shape.known_now.stop]]
        return np.hstack([values.reshape(len(values), -1) for values in inputs])
