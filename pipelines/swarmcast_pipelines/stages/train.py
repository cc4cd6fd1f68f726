"""From candidates to stored finalists."""

from swarmcast.data.prepared import Prepared
from swarmcast.evaluation.metrics import lowest_mae
from swarmcast.evaluation.record import BEFORE_TEST_FOLDER
from swarmcast_models.finalists import ValidationPeriod
from swarmcast_pipelines.fingerprints import content_hash
from swarmcast_pipelines.project import Project
from swarmcast_pipelines.search.finalists import calibrate_finalists, choose_finalists, train_members
from swarmcast_pipelines.search.forecasts import read_forecasts
from swarmcast_pipelines.search.walks import walk_through_test
from swarmcast_pipelines.settings.results import Ranking, SearchResult
from swarmcast_pipelines.wording import against_naive
from swarmcast_pipelines.workers import Workers


def train(project: Project) -> None:
    """Refit the finalists on training plus validation data, rank them, and walk each through the test period."""
    settings = project.settings
    searches = {sampler: SearchResult.read_json(project.search(sampler)) for sampler in settings.search.samplers}
    chosen = choose_finalists(searches, settings.finalists.ensemble_size)
    validation_forecasts = {
        name: each for sampler in searches for name, each in read_forecasts(project.search(sampler)).items()
    }
    prepared = Prepared.load(project.prepared)
    with Workers.of(settings, project.prepared) as workers:
        members = train_members(chosen, settings, prepared, workers, validation_forecasts)
        validation = ValidationPeriod(prepared, settings.task)
        trained = calibrate_finalists(chosen, members, validation, settings)
        ranking = Ranking(
            finalists=tuple(each.finalist for each in trained),
            naive=validation.naive_scores(),
            samplers=settings.search.samplers,
            data_hash=content_hash(project.prepared),
        )
        winner, (naive, naive_mae) = ranking.finalists[0], lowest_mae(ranking.naive)
        print(
            f"{winner.name} wins on validation. {against_naive(winner.validation.mae, naive, naive_mae)}.", flush=True
        )
        walked = walk_through_test([each.forecaster for each in trained], settings, workers)

    with project.writing(project.finalists) as folder:
        for finalist, walk in zip(ranking.finalists, walked, strict=True):
            walk.save(folder / finalist.name)
        trained[0].forecaster.save(folder / BEFORE_TEST_FOLDER)
        ranking.save(folder)
    for note in walked[0].record.notes:
        print(note)
