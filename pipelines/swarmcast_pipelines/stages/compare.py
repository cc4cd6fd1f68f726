"""From the variants in params.yaml to their scores."""

from swarmcast_pipelines.project import Project
from swarmcast_pipelines.variants.results import Comparison


def compare(project: Project) -> None:
    """Fit each variant on all before the test period, and score it on that period."""
    comparison = Comparison()
    if project.settings.variants:
        # Most projects have none, and should not wait for MLflow to load.
        from swarmcast_pipelines.variants.running import run_variants

        comparison = run_variants(project)
    with project.writing(Comparison.place(project)) as path:
        comparison.write_json(path)
