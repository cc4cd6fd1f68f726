"""A prepared project's network with default hyperparameters: fitted as a finalist is, once for each seed.

python -m benchmarks.day_ahead.no_search PROJECT SEEDS OUTPUT
"""

import json
import sys
from pathlib import Path

from swarmcast import Forecaster
from swarmcast.data.prepared import Prepared
from swarmcast.evaluation.backtest import backtest
from swarmcast.intervals.calibration import Calibration
from swarmcast.manifest import Manifest
from swarmcast_pipelines.project import Project
from swarmcast_pipelines.search.jobs import Refit
from swarmcast_pipelines.workers import Workers

if __name__ == "__main__":
    project, seeds, output = Project(Path(sys.argv[1])), int(sys.argv[2]), Path(sys.argv[3])
    prepared, task, training = Prepared.load(project.prepared), project.settings.task, project.settings.training
    with Workers.of(project.settings, project.prepared, max_workers=seeds) as workers:
        fitted = dict(
            workers.run((seed, Refit(task, training, training.default_candidate(seed=seed))) for seed in range(seeds))
        )
    networks, seconds = [fitted[seed] for seed in range(seeds)], workers.usage().worker_seconds
    forecaster = Forecaster(Manifest.of(prepared, task, Calibration.none(task)), networks)
    backtest(forecaster, prepared.panel, prepared.periods.test).table[["time", "forecast"]].to_csv(output, index=False)
    output.with_suffix(".json").write_text(json.dumps({"seconds": seconds}))
