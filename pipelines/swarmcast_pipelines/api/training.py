"""Trains and backtests from a table."""

import logging
import tempfile
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date
from pathlib import Path

import pandas as pd
from optuna.storages import InMemoryStorage

from swarmcast.data.leaks import describe
from swarmcast.data.prepared import Prepared
from swarmcast.errors import DataError, SettingsError, SwarmcastError, options_as_keywords
from swarmcast.evaluation.backtest import Backtest
from swarmcast.evaluation.backtest import backtest as run_backtest
from swarmcast.evaluation.incumbent import with_incumbent
from swarmcast.evaluation.metrics import lowest_mae
from swarmcast.forecaster import Forecaster, ForecastWarning
from swarmcast.preparing import as_trained_on, match_covariates, match_incumbent, prepare
from swarmcast.reading.options import ReadingOptions
from swarmcast.reading.reader import TableOrPath
from swarmcast.reading.readings import Readings
from swarmcast_models.finalists import ValidationPeriod
from swarmcast_models.selection import Judge
from swarmcast_pipelines.api.keywords import settings_of
from swarmcast_pipelines.failures.systems import refuse_windows
from swarmcast_pipelines.search.finalists import ranked, train_finalists
from swarmcast_pipelines.search.forecasts import ForecastCache
from swarmcast_pipelines.search.runner import run_searches, why_all_failed
from swarmcast_pipelines.search.selecting import Selection, select_finalists, without_search
from swarmcast_pipelines.search.space import SearchSpace
from swarmcast_pipelines.search.study import Study
from swarmcast_pipelines.search.suitability import require_suitable
from swarmcast_pipelines.search.walks import walk_through_test
from swarmcast_pipelines.settings.params import Settings
from swarmcast_pipelines.settings.results import SearchResult
from swarmcast_pipelines.validation.in_pandas import check_in_pandas
from swarmcast_pipelines.wording import against_naive
from swarmcast_pipelines.workers import Workers

log = logging.getLogger("swarmcast")


def fit(
    table: TableOrPath,
    *,
    target: str | Sequence[str] | None = "load",
    known: str | Sequence[str] = (),
    country: str | None = None,
    timezone: str | None = None,
    issue_time: str = "24:00",
    search: bool = False,
    budget: str | None = None,
    weather: TableOrPath | None = None,
    settings: Mapping[str, object] | None = None,
    **keywords: object,
) -> Forecaster:
    """Train a forecaster on all of a table of readings.

    The last fifth of the readings, and at most a year, first calibrates the prediction interval and ranks the
    candidates of a search. The forecaster is then refitted on everything. What the reader had to assume or leave out
    goes to the logger `swarmcast`. Networks train in processes of their own, so your torch seeds and threads stay as
    they are, and a script needs no `__main__` guard. Resuming a search, the registry and a network of your own need a
    project.

    Args:
        table: A DataFrame, with the time as a column or as its index, or the path of a file or folder.
        target: The column of the load. Several columns, or a pattern such as `MT_*`, are several series. With None,
            the reader looks for it.
        known: The known covariates: columns that are also given for the forecast period, such as a weather forecast.
        country: The ISO code of the country whose public holidays apply.
        timezone: The local zone, such as `Europe/Berlin`. By default that of the times, or else a fixed clock.
        issue_time: The local time on the day before at which a forecast is made. No later reading reaches it.
        search: Whether PSO, GA and DE search for an ensemble, with a progress bar. That takes minutes. Otherwise one
            network with the default hyperparameters joins the other kinds of member, which takes seconds.
        budget: How long a search runs: `quick`, `default` or `thorough`. It stands for `search.generations`,
            `finalists.ensemble_size` and `training.max_steps`, which `settings` override.
        weather: A second table or path, whose columns are joined to the load by time. For `predict`, join them with
            `swarmcast.read(table, weather=weather)`, since its history needs the weather too.
        settings: Settings of params.yaml by dotted key, such as `{"search.generations": 5}`. Those that only a project
            uses are refused.
        **keywords: `past` (covariates that are known only up to the issue time), `subdivision` (the state or region),
            `days` (how many to forecast, up to 14), `data_delay` (how late readings usually arrive, such as `"48h"`),
            `special_days` (dates, ranges or a CSV file, perhaps by kind, such as `{"shutdown": [...]}`),
            `unit` (the load's, such as `"MW"`, if the table does not state it; it is a label, and converts nothing),
            `group` (the columns that put series into groups),
            `quantiles`, `steps` (forecast so many steps after the last reading, in place of the next day), `seed`,
            `workers` (how many processes train), `incumbent` (the column of the forecast that you have today, which is
            a member if it is among `known` too), and the options of `swarmcast.read`, such as `time` and `series`.

    Returns:
        The forecaster.

    Raises:
        DataError: The readings cannot be understood, or are not fit to train on.
        SettingsError: A keyword or a setting is unknown, or does not suit the readings.

    Warns:
        ForecastWarning: On validation, the forecaster was no better than a seasonal naive forecast.

    Example:
        >>> forecaster = swarmcast.fit(readings, known=["temperature"], country="DE", timezone="Europe/Berlin")
        >>> forecaster.predict(readings, weather_forecast)
    """
    named = {"target": target, "known": known, "country": country, "timezone": timezone, "issue_time": issue_time}
    chosen = settings_of("swarmcast.fit", named | keywords, settings, with_test=False, search=search, budget=budget)
    _, prepared, chosen = _prepare(table, weather, chosen, with_test=False)
    if chosen.incumbent and chosen.incumbent not in chosen.covariates.known:
        log.warning(
            "fit scores no incumbent, as backtest does. To make %r a member, add it to known.", chosen.incumbent
        )
    with _workers(prepared, chosen) as (workers, scratch):
        return _train(prepared, chosen, workers, scratch, search=search)


def backtest(
    table: TableOrPath,
    *,
    test_start: date | str,
    target: str | Sequence[str] | None = "load",
    search: bool = False,
    budget: str | None = None,
    weather: TableOrPath | None = None,
    settings: Mapping[str, object] | None = None,
    **keywords: object,
) -> Backtest:
    """Train on the readings before a day, and forecast every later one from what was known at its issue time.

    The forecaster is updated between the forecasts, as `Forecaster.update` would each day, unless the setting
    `update.every` says otherwise. With `search=True`, the result is that of a project with the same settings.
    Known covariates are taken from the table, so observed weather gives smaller errors than weather forecasts will.

    Args:
        table: As for `fit`, and so are `target`, `search`, `budget`, `weather` and `settings`.
        test_start: The first local day of the test period, which runs to the last reading.
        **keywords: Any other keyword of `fit`, such as `known`, `country`, `timezone` and `issue_time`.

    Returns:
        The backtest. Its `table` has the columns of a project's backtest.csv, `scores` has `mae`, `mape`, `coverage`
        and more, and `plot()` draws it. With the keyword `incumbent`, its `incumbent` scores that column beside ours.

    Raises:
        DataError: The readings cannot be understood, or are not fit to train on.
        SettingsError: A keyword or a setting is unknown, or `test_start` is outside the readings.

    Example:
        >>> tested = swarmcast.backtest("load.csv", test_start="2024-01-01", country="DE")
        >>> tested.scores.mae
        >>> tested.plot()
    """
    if test_start is None:
        raise SettingsError('swarmcast.backtest: test_start is None. Give a day, such as "2024-01-01".')
    named = {"target": target, "test_start": test_start}
    chosen = settings_of("swarmcast.backtest", named | keywords, settings, with_test=True, search=search, budget=budget)
    readings, prepared, chosen = _prepare(table, weather, chosen, with_test=True)
    if leaks := prepared.preparation.leaks:
        warnings.warn(describe(leaks), ForecastWarning, stacklevel=2)
    with _workers(prepared, chosen) as (workers, scratch):
        forecaster = _train(prepared, chosen, workers, scratch, search=search)
        (walked,) = walk_through_test([forecaster], chosen, workers)
    tested = run_backtest(forecaster, prepared.panel, prepared.periods.test, walked.record)
    tested, incumbent_warnings = with_incumbent(tested, readings, chosen.incumbent, forecaster)
    for note in (*walked.record.notes, *incumbent_warnings):
        warnings.warn(note, ForecastWarning, stacklevel=2)
    return tested


def _prepare(
    table: TableOrPath, weather: TableOrPath | None, settings: Settings, *, with_test: bool
) -> tuple[Readings, Prepared, Settings]:
    """The stages ingest, validate and preprocess. The settings that it returns spell columns as the readings do."""
    refuse_windows()
    options = settings.data
    if isinstance(table, pd.Series) and options.target == "load":
        # Its values are the load, whatever its name.
        options = options.model_copy(update={"target": None})
    with options_as_keywords():
        as_read = options.first_reading(table, beside=[] if weather is None else [weather])
    readings = as_trained_on(as_read, settings.task)
    for note in (
        *readings.source.notes,
        *options.notes_on_unit(readings),
        *_note_on_predict(table, readings.source.options, settings),
    ):
        log.warning("%s", note)
    covariates, incumbent = (
        match_covariates(settings.covariates, readings),
        match_incumbent(settings.incumbent, readings),
    )
    if failures := [f"- {each}" for each in check_in_pandas(readings, covariates, settings.checks)]:
        remedy = 'To change a check, pass it as in settings={"checks.min_days": 28}.'
        raise DataError("\n".join(["The readings are not fit to train on:", *failures, remedy]))
    matched = settings.model_copy(update={"covariates": covariates, "incumbent": incumbent})
    prepared = prepare(readings, **matched.for_preparing(), with_test=with_test)
    require_suitable(prepared, settings)
    return readings, prepared, matched


def _note_on_predict(table: TableOrPath, options: ReadingOptions, settings: Settings) -> Iterator[str]:
    """`predict` cannot tell such a table from one that has been read already. `options` has the reader's guesses."""
    is_changed = options.moves_times or options.quantity == "running-total" or settings.data.resolution
    if is_changed and isinstance(table, pd.DataFrame) and (options.target, options.time) == ("load", ("time",)):
        yield (
            "The reading options change this table's times or values, but `predict` takes a table of `time` and "
            "`load` as it is. Pass it what `swarmcast.read` gives with the same options."
        )


def train_without_search(prepared: Prepared, settings: Settings, *, networks: int = 1) -> Forecaster:
    """For benchmarks, which prepare their own data. The networks have the default hyperparameters."""
    with _workers(prepared, settings) as (workers, scratch):
        return _train(prepared, settings, workers, scratch, search=False, networks=networks)


@contextmanager
def _workers(prepared: Prepared, settings: Settings) -> Iterator[tuple[Workers, Path]]:
    """With a temporary folder. Only the workers import torch, so the caller's seeds and threads stay as they are."""
    with tempfile.TemporaryDirectory(prefix="swarmcast-") as scratch:
        prepared.save(folder := Path(scratch, "prepared"))
        with Workers.of(settings, folder, fork=False) as workers:
            yield workers, Path(scratch)


def _train(
    prepared: Prepared, settings: Settings, workers: Workers, scratch: Path, *, search: bool, networks: int = 1
) -> Forecaster:
    judge = Judge.of(prepared, settings.task, settings.search.objective)
    selection = without_search(settings, networks)
    if search:
        selection = _search(SearchSpace.of(settings, prepared.preparation), judge, workers, scratch / "forecasts")
    trained = train_finalists(selection.finalists, settings, prepared, workers, selection.forecasts, quiet=True)
    winner, validated = ranked(trained, settings, judge)[0]
    naive, naive_mae = lowest_mae(ValidationPeriod(prepared, settings.task).naive_scores())
    if winner.validation.mae >= naive_mae:
        verdict = against_naive(winner.validation.mae, naive, naive_mae, validated.forecaster.unit)
        message = f"On validation, the forecaster had {verdict}. Give it more history, covariates or training."
        warnings.warn(message, ForecastWarning, stacklevel=3)
    return validated.forecaster


def _search(space: SearchSpace, judge: Judge, workers: Workers, cache: Path) -> Selection:
    search, kept, results = space.settings.search, ForecastCache(cache, "all"), dict[str, SearchResult]()
    for pool in dict.fromkeys(map(search.pool_of, search.samplers)):
        studies = [Study(sampler, InMemoryStorage(), sampler, space) for sampler in pool]
        results |= run_searches(studies, space, workers, kept, bar=True)
        if failure := why_all_failed(results):
            raise SwarmcastError(failure)
    forecasts = kept.read(each for result in results.values() for each in result.ranked())
    return select_finalists({each: results[each] for each in search.samplers}, forecasts, space, judge, workers)
