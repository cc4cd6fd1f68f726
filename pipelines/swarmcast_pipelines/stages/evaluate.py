"""From stored finalists to reports."""

import json

from swarmcast.backtest import backtest
from swarmcast.csv_output import write_csv
from swarmcast.forecaster import Forecaster
from swarmcast.preparing.prepared import Prepared
from swarmcast.reading.readings import Readings
from swarmcast_pipelines.example_request import example_request
from swarmcast_pipelines.project import Project
from swarmcast_pipelines.report import render_report
from swarmcast_pipelines.results import Metrics, Ranking, Scored, SearchResult
from swarmcast_pipelines.wording import against_naive


def evaluate(project: Project) -> None:
    """Backtest the stored forecasters over the test period, beside the naive forecasts, and write the reports."""
    prepared, ranking = Prepared.load(project.prepared), Ranking.load(project.finalists)
    forecasters = {each.name: Forecaster.load(project.finalists / each.name) for each in ranking.finalists}
    tests = {name: backtest(each, prepared.panel, prepared.periods.test) for name, each in forecasters.items()}
    winner = ranking.finalists[0].name
    metrics = Metrics(
        winner=winner,
        test=tests[winner].scores,
        finalists={
            each.name: Scored(validation=each.validation, test=tests[each.name].scores) for each in ranking.finalists
        },
        baselines={
            name: Scored(validation=ranking.naive[name], test=scores)
            for name, scores in tests[winner].naive_scores.items()
        },
    )
    searches = {sampler: SearchResult.read_json(project.search(sampler)) for sampler in ranking.samplers}

    with project.writing(project.backtest) as path:
        write_csv(tests[winner].table, path)
    request = example_request(forecasters[winner], Readings.load(project.readings), prepared)
    if not request:
        print(f"{project.request.name} is empty: the last readings have too many gaps for the service to accept.")
    with project.writing(project.request) as path:
        path.write_text(json.dumps(request) + "\n", encoding="utf-8")
    with project.writing(project.report) as path:
        page = render_report(metrics, tests[winner].table, searches, prepared, forecasters[winner].manifest.task)
        path.write_text(page, encoding="utf-8")
    with project.writing(project.metrics) as path:
        path.write_text(metrics.model_dump_json(indent=2, exclude_none=True) + "\n", encoding="utf-8")
    for naive, scored in metrics.baselines.items():
        print(f"{winner} on the test period: {against_naive(metrics.test.mae, naive, scored.test.mae)}.")
