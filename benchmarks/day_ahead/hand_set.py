"""The hand-set network of a prepared project, with no search: fitted as a finalist is, once for each seed.

python -m benchmarks.day_ahead.hand_set PROJECT SEEDS OUTPUT
"""

import json
import sys
from pathlib import Path

from swarmcast import Forecaster
from swarmcast.calibration import Calibration
from swarmcast.evaluation.backtest import backtest
from swarmcast.preparing.prepared import Prepared
from swarmcast.stored import write_forecaster
from swarmcast_pipelines.project import Project
from swarmcast_pipelines.search.jobs import Refit
from swarmcast_pipelines.workers import Workers

if __name__ == "__main__":
    project, seeds, output = Project(Path(sys.argv[1])), int(sys.argv[2]), Path(sys.argv[3])
    prepared, task, training = Prepared.load(project.prepared), project.settings.task, project.settings.training
    with Workers.of(project, most=seeds) as workers:
        fitted = dict(workers.run((seed, Refit(task, training, training.hand_set(seed=seed))) for seed in range(seeds)))
    networks, seconds = [fitted[seed] for seed in range(seeds)], workers.usage().worker_seconds
    with project.scratch() as scratch:
        write_forecaster(
            scratch / "unsearched",
            networks,
            task=task,
            preparation=prepared.preparation,
            fitted_on=prepared.periods.before_test,
            calibration=Calibration.none(task),
        )
        forecaster = Forecaster.load(scratch / "unsearched")
    backtest(forecaster, prepared.panel, prepared.periods.test).table[["time", "forecast"]].to_csv(output, index=False)
    output.with_suffix(".json").write_text(json.dumps({"seconds": seconds}))
