"""`swarmcast.fit` and `swarmcast.backtest`: the stages' own steps, in memory and with no project.

Nothing here may import DVC, MLflow, Great Expectations or BentoML.
"""

from swarmcast_pipelines.api.training import backtest, fit

__all__ = ["backtest", "fit"]
