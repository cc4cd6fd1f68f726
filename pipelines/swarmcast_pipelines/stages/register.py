"""From finalists to versions in the registry."""

from swarmcast_pipelines.project import Project
from swarmcast_pipelines.results import Metrics, Ranking
from swarmcast_pipelines.tracking.registry import Registry, identify
from swarmcast_pipelines.tracking.tracker import Tracker


def register(project: Project) -> None:
    """Register the finalists that the registry lacks, crown the first winner, and write down who is champion."""
    ranking, metrics = Ranking.load(project.finalists), Metrics.read_json(project.metrics)
    registry = Registry(Tracker(project))
    winner, *_ = [
        registry.version_of(finalist, project.finalists / finalist.name, metrics, ranking.data_hash)
        for finalist in ranking.finalists
    ]
    champion = registry.champion()
    if champion is None and project.is_experiment:
        print(f"An experiment crowns no champion. Its winner, version {winner.version}, is packaged in its place.")
    elif champion is None:
        registry.crown(winner, "Became champion as the first winner on validation.")
        print(f"Version {winner.version} ({metrics.winner}) is the first champion.")
    elif str(champion.version) == str(winner.version):
        print(f"Version {winner.version} ({metrics.winner}) is champion.")
    else:
        print(
            f"Version {champion.version} stays champion. To serve this run's winner, give version {winner.version} "
            "the alias `champion` in `swarmcast ui`."
        )
    with project.writing(project.champion) as path:
        identify(champion or winner).write_json(path)
