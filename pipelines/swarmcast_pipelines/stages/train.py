"""From candidates to stored finalists."""

from swarmcast.preparing.prepared import Prepared
from swarmcast_pipelines.finalists import Judge, choose, train_members
from swarmcast_pipelines.fingerprints import content_hash
from swarmcast_pipelines.project import Project
from swarmcast_pipelines.results import Ranking, SearchResult
from swarmcast_pipelines.search.forecasts import read_forecasts
from swarmcast_pipelines.wording import against_naive
from swarmcast_pipelines.workers import Workers


def train(project: Project) -> None:
    """Refit the finalists on training plus validation data, and export them as forecasters."""
    settings = project.settings
    searches = {sampler: SearchResult.read_json(project.search(sampler)) for sampler in settings.search.samplers}
    chosen = choose(searches, settings.finalists.ensemble_size)
    candidates = {tried.name: tried for members in chosen.values() for tried in members}
    kept = {name: each for sampler in searches for name, each in read_forecasts(project.search(sampler)).items()}
    with Workers.of(project, most=len(candidates)) as workers:
        trained = train_members(candidates, settings, workers, kept)

    judge = Judge(Prepared.load(project.prepared), settings.task, settings.finalists)
    members = {name: [trained[each.name] for each in tried] for name, tried in chosen.items()}
    best_first = sorted(members, key=lambda name: judge.error(members[name], settings.search.objective))
    with project.writing(project.finalists) as folder:
        ranking = Ranking(
            finalists=tuple(judge.store(members[name], folder / name) for name in best_first),
            naive=judge.naive_scores(),
            samplers=settings.search.samplers,
            data_hash=content_hash(project.prepared),
        )
        ranking.save(folder)
    winner, (naive_mae, naive) = ranking.finalists[0], min((scores.mae, name) for name, scores in ranking.naive.items())
    print(f"{winner.name} wins on validation. {against_naive(winner.validation.mae, naive, naive_mae)}.")
