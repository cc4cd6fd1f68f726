"""From candidates to stored finalists."""

from swarmcast.data.prepared import Prepared
from swarmcast.evaluation.metrics import lowest_mae
from swarmcast.evaluation.record import BEFORE_TEST_FOLDER, RECORD_FOLDER
from swarmcast_models.finalists import ValidationPeriod
from swarmcast_models.selection import Judge
from swarmcast_pipelines.fingerprints import content_hash
from swarmcast_pipelines.project import Project
from swarmcast_pipelines.search.finalists import ranked, train_finalists
from swarmcast_pipelines.search.forecasts import read_forecasts
from swarmcast_pipelines.search.selecting import select_finalists
from swarmcast_pipelines.search.space import SearchSpace
from swarmcast_pipelines.search.walks import walk_through_test
from swarmcast_pipelines.settings.results import NO_SEARCH, Ranking, SearchResult
from swarmcast_pipelines.wording import against_naive
from swarmcast_pipelines.workers import Workers


def train(project: Project) -> None:
    """Refit the finalists on training plus validation data, rank them, and walk each through the test period.

    The defaults go the same way, to show what the search gained.
    """
    settings, prepared = project.settings, Prepared.load(project.prepared)
    searches = {str(each): SearchResult.read_json(project.search(each)) for each in settings.search.samplers}
    forecasts = {name: each for sampler in searches for name, each in read_forecasts(project.search(sampler)).items()}
    space, judge = (
        SearchSpace.of(settings, prepared.preparation),
        Judge.of(prepared, settings.task, settings.search.objective),
    )
    with Workers.of(settings, project.prepared) as workers:
        selection = select_finalists(searches, forecasts, space, judge, workers)
        chosen, no_search = selection.with_defaults()
        trained = {
            each.finalist.name: each
            for each in train_finalists(chosen, settings, prepared, workers, selection.forecasts)
        }
        finalists = ranked([each for name, each in trained.items() if name != NO_SEARCH], settings, judge)
        ranking = Ranking(
            finalists=tuple(each.finalist for each in finalists),
            no_search=trained[no_search].finalist if no_search in trained else None,
            naive=ValidationPeriod(prepared, settings.task).naive_scores(),
            samplers=settings.search.samplers,
            data_hash=content_hash(project.prepared),
        )
        winner, (naive, naive_mae) = ranking.finalists[0], lowest_mae(ranking.naive)
        print(
            f"{winner.name} wins on validation. {against_naive(winner.validation.mae, naive, naive_mae)}.", flush=True
        )
        forecasters = [each.forecaster for each in trained.values()]
        walked = dict(zip(trained, walk_through_test(forecasters, settings, workers), strict=True))

    with project.writing(project.finalists) as folder:
        for name, walk in walked.items():
            if name == NO_SEARCH:
                walk.record.save(folder / name / RECORD_FOLDER)
            else:
                walk.save(folder / name)
        finalists[0].forecaster.save(folder / BEFORE_TEST_FOLDER)
        ranking.save(folder)
    for note in walked[winner.name].record.notes:
        print(note)
