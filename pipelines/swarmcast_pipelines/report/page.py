"""Fills the report's template."""

from collections.abc import Mapping, Sequence
from typing import Any

import jinja2
import pandas as pd
import plotly.graph_objects as go
from markupsafe import Markup
from plotly.offline import get_plotlyjs

from swarmcast.clock import DAY
from swarmcast.evaluation.backtest import Backtest
from swarmcast.preparing.leaks import describe
from swarmcast.preparing.panel import UNNAMED
from swarmcast.preparing.prepared import Prepared
from swarmcast_pipelines.report.analysis.cleaning import longest_stretches
from swarmcast_pipelines.report.analysis.curves import curve, largest_series, telling_series
from swarmcast_pipelines.report.analysis.errors import Errors
from swarmcast_pipelines.report.analysis.searches import by_generation, influences, objective_of, outcomes
from swarmcast_pipelines.report.figures.errors import breakdown_figure, over_time_figure, series_figure
from swarmcast_pipelines.report.figures.forecast import day_figure, forecast_figure
from swarmcast_pipelines.report.figures.searches import generations_figure, influence_figure
from swarmcast_pipelines.results import Metrics, Ranking, SearchResult
from swarmcast_pipelines.wording import beside, number, spoken

MAX_STEPS = 90_000
"""Over all the series that are drawn: about 2.4 MB."""
MAX_STEPS_A_SERIES = 36_000
"""A year of quarter hours. With more, zooming drags."""
MAX_SERIES_ROWS = 200
MIN_SERIES_DRAWN = 5
WORST_DAYS = 10
WORST_DAYS_DRAWN = 6
INFLUENCES_DRAWN = 6
STRETCHES_A_KIND = 4


def render_report(
    metrics: Metrics,
    errors: Errors,
    total: Backtest | None,
    *,
    ranking: Ranking,
    searches: Mapping[str, SearchResult],
    prepared: Prepared,
    reading_notes: Sequence[str] = (),
) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("swarmcast_pipelines.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "number": number,
        "spoken": spoken,
        "plot": _plot,
        "grouped": "{:,}".format,
        "beside": beside,
        "describe_leaks": describe,
    }
    tested, clock = errors.tested, prepared.panel.clock
    return environment.get_template("report.html.jinja").render(
        metrics=metrics,
        members={each.name: each.members for each in ranking.finalists},
        task=tested.task,
        clock=clock,
        naive=tested.best_naive,
        readings=tested.scorer.readings,
        periods={name: period.show(clock) for name, period in prepared.periods},
        skill_interval=errors.skill_interval(),
        below_quantiles=errors.below_quantiles(),
        by_days=clock.resolution.length <= DAY,
        status_counts=prepared.status_counts(),
        stretches=longest_stretches(prepared.panel, STRETCHES_A_KIND),
        reading_notes=reading_notes,
        plotly=get_plotlyjs(),
        forecasts=_forecasts(metrics, errors),
        total=total and _total(total),
        **_errors(errors),
        **_series(metrics),
        **_searches(searches),
    )


def _forecasts(metrics: Metrics, errors: Errors) -> list[dict[str, Any]]:
    tested = errors.tested
    names = [each.name for each in telling_series(metrics.series)] or [largest_series(tested)]
    curves = {name: curve(tested, name) for name in names}
    most = min(MAX_STEPS // len(curves), MAX_STEPS_A_SERIES)
    return [
        {
            "series": name,
            "figure": forecast_figure(tested, steps.tail(most)),
            "cut_to": most if len(steps) > most else None,
        }
        for name, steps in curves.items()
    ]


def _total(total: Backtest) -> dict[str, Any]:
    steps = curve(total, UNNAMED)
    return {
        "figure": forecast_figure(total, steps.tail(MAX_STEPS_A_SERIES)),
        "since": steps.index[0],
        "naive": total.best_naive,
        "naive_mae": total.naive_scores[total.best_naive].mae,
    }


def _errors(errors: Errors) -> dict[str, Any]:
    tested = errors.tested
    worst = errors.worst_days(WORST_DAYS).to_dict("records")
    if tested.clock.within_day:
        for day in worst[:WORST_DAYS_DRAWN]:
            steps = curve(tested, day["series"])
            day["figure"] = day_figure(tested, steps[pd.DatetimeIndex(steps.index).normalize() == day["day"]])
    unit, over_time = errors.over_time()
    figures = {title: breakdown_figure(table, tested.best_naive) for title, table in errors.breakdowns().items()}
    return {
        "worst_days": worst,
        "breakdowns": figures,
        "over_time": {"unit": unit, "figure": over_time_figure(over_time, tested.best_naive)},
    }


def _series(metrics: Metrics) -> dict[str, Any]:
    lowest_skill_first = sorted(metrics.series, key=lambda each: each.test.skill or 0.0)
    return {
        "series_rows": lowest_skill_first[:MAX_SERIES_ROWS],
        "series_figure": series_figure(metrics.series) if len(metrics.series) >= MIN_SERIES_DRAWN else None,
    }


def _searches(searches: Mapping[str, SearchResult]) -> dict[str, Any]:
    found, objective = influences(searches), objective_of(searches)
    return {
        "objective": objective,
        "searches": {name: (outcomes(result), result.ranked()[0]) for name, result in searches.items()},
        "generations_figure": generations_figure(by_generation(searches), objective),
        "influences": found,
        "influence_figures": {each.name: influence_figure(each) for each in found[:INFLUENCES_DRAWN]},
    }


def _plot(figure: go.Figure) -> Markup:
    """The page's script draws it. Plotly's JSON escapes whatever could close the element."""
    element = Markup('<div class="plot" style="height: {}px"><script type="application/json">{}</script></div>')
    return element.format(figure.layout.height, Markup(figure.to_json()))
