"""Each network's defaults on a project's validation period: python -m benchmarks.networks PROJECT"""

import sys
import time
from pathlib import Path

from swarmcast.data.prepared import Prepared
from swarmcast_models.networks import network_names
from swarmcast_models.training import train_and_validate
from swarmcast_pipelines.project import Project


def main(project: Project) -> None:
    prepared, settings = Prepared.load(project.prepared), project.settings
    print("| network | validation MAE | MAPE % | CPU seconds |\n| --- | --- | --- | --- |")
    for name in dict.fromkeys([*settings.training.networks, *network_names()]):
        started = time.process_time()
        scores = train_and_validate(
            prepared, settings.task, settings.training, settings.training.default_candidate(name)
        ).scores
        mape = "" if scores.mape is None else f"{scores.mape:.2f}"
        print(f"| {name} | {scores.mae:.4g} | {mape} | {time.process_time() - started:.1f} |", flush=True)


if __name__ == "__main__":
    main(Project(Path(sys.argv[1])))
