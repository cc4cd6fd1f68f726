"""From candidates to stored finalists."""

from swarmcast.preparing.prepared import Prepared
from swarmcast_pipelines.finalists import Judge, choose, train_members
from swarmcast_pipelines.fingerprints import content_hash
from swarmcast_pipelines.project import Project
from swarmcast_pipelines.results import Ranking, SearchResult
from swarmcast_pipelines.wording import against_naive
from swarmcast_pipelines.workers import Workers


def train(project: Project) -> None:
    """Refit the finalists on training plus validation data, and export them as forecasters."""
    settings = project.settings
    searches = {sampler: SearchResult.read_json(project.search(sampler)) for sampler in settings.search.samplers}
    chosen = choose(searches, settings.finalists.ensemble_size)
    candidates = {tried.name: tried for members in chosen.values() for tried in members}
    with Workers(project.prepared, settings.search.workers, most=2 * len(candidates)) as workers:
        members = train_members(candidates, settings, workers)

    judge = Judge(Prepared.load(project.prepared), settings.task)
    with project.writing(project.finalists) as folder:
        finalists = [
            judge.store([members[each.name] for each in tried], folder / name) for name, tried in chosen.items()
        ]
        ranking = Ranking(
            finalists=tuple(sorted(finalists, key=lambda finalist: finalist.validation.mae)),
            naive=judge.naive_scores(),
            samplers=settings.search.samplers,
            data_hash=content_hash(project.prepared),
        )
        ranking.save(folder)
    winner, (naive_mae, naive) = ranking.finalists[0], min((scores.mae, name) for name, scores in ranking.naive.items())
    print(f"{winner.name} wins on validation. {against_naive(winner.validation.mae, naive, naive_mae)}.")
