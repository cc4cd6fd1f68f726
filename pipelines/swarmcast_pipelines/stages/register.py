"""From finalists to versions in the registry."""

from swarmcast.preparing.prepared import Prepared
from swarmcast_pipelines.champions.promotion import Promotion
from swarmcast_pipelines.project import Project
from swarmcast_pipelines.results import Metrics, Ranking
from swarmcast_pipelines.tracking.finalist_log import FinalistLog, Tested
from swarmcast_pipelines.tracking.registry import Registry, identify
from swarmcast_pipelines.tracking.tracker import Tracker


def register(project: Project) -> None:
    """Register the finalists that the registry lacks, promote the winner if it is due, and write down the champion."""
    ranking, metrics = Ranking.load(project.finalists), Metrics.read_json(project.metrics)
    prepared, naive = Prepared.load(project.prepared), metrics.best_baseline
    test, clock, naive_mae = prepared.periods.test, prepared.panel.clock, metrics.baselines[naive].test.mae
    registry = Registry(Tracker(project))
    winner, *_ = [
        FinalistLog(registry).register(
            finalist,
            project.finalists / finalist.name,
            Tested(test, clock, metrics.finalists[finalist.name].test, naive, naive_mae),
            project.plots / finalist.name,
            ranking.data_hash,
        )
        for finalist in ranking.finalists
    ]
    print(Promotion(registry).consider(winner, prepared))
    with project.writing(project.champion) as path:
        identify(registry.champion() or winner).write_json(path)
