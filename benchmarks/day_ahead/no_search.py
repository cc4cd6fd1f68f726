"""A prepared project's finalist with no search: so many default networks and the other kinds of member.

python -m benchmarks.day_ahead.no_search PROJECT SEEDS OUTPUT
"""

import json
import sys
import time
from pathlib import Path

from benchmarks import unsearched
from swarmcast.data.prepared import Prepared
from swarmcast_pipelines.api.training import train_forecaster
from swarmcast_pipelines.project import Project

if __name__ == "__main__":
    project, seeds, output = Project(Path(sys.argv[1])), int(sys.argv[2]), Path(sys.argv[3])
    prepared, started = Prepared.load(project.prepared), time.perf_counter()
    forecaster = train_forecaster(prepared, project.settings, members=seeds)
    output.with_suffix(".json").write_text(json.dumps({"seconds": time.perf_counter() - started}))
    unsearched.walked(forecaster, prepared).table[["time", "forecast"]].to_csv(output, index=False)
