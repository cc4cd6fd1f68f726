"""What the commands do with a project's data set: draw and refresh its sample, and forecast all its meters."""

import os
import shutil
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from swarmcast.clock import Clock
from swarmcast.errors import DataError
from swarmcast.forecaster import Forecaster
from swarmcast.issuing.rows import Given
from swarmcast.reading.columns.units import certain_unit_in
from swarmcast.reading.files.containers import data_files
from swarmcast.schedule import Asked
from swarmcast_pipelines.databases import one_at_a_time
from swarmcast_pipelines.portfolio.dataset import DataSet
from swarmcast_pipelines.portfolio.first_look import with_columns_named
from swarmcast_pipelines.portfolio.output import REJECTS, WORK
from swarmcast_pipelines.portfolio.places import Place
from swarmcast_pipelines.portfolio.predicting import Predicted, Prediction
from swarmcast_pipelines.portfolio.sampling import Sampler, SampleRecord, drawn_with, settled
from swarmcast_pipelines.project import Project, ProjectError
from swarmcast_pipelines.settings.dataset import OwnReading
from swarmcast_pipelines.settings.loading import check_settings
from swarmcast_pipelines.settings.params import Settings
from swarmcast_pipelines.workers.tasks import Tasks
from swarmcast_serving.folder import Version

Say = Callable[[str], None]
MOST_STRATA_SHOWN = 20


def draw_first_sample(settings: Settings, root: Path, folder: Path, say: Say) -> dict[str, object]:
    """Writes the sample into `folder`, and gives the settings that read it and the data set, by dotted key."""
    assert settings.dataset.path
    place = Place.of(settings.dataset.path, root)
    options = with_columns_named(place, OwnReading().over(settings.data))
    if options.series is None:
        raise DataError(f"{place}: no column or partition key seems to name the meters. Pass --series.")
    with _sampler(settings, DataSet(place, options), root, folder.parent, say) as sampler:
        first = sampler.first_readings(settings.data)
        options = settled(options, first)
        own, of_sample = OwnReading.split_from(options)
        # The sample keeps the name of the load, but not a column that states its unit.
        unit = settings.data.unit or (None if certain_unit_in(options.targets[0]) else first.unit.symbol)
        changed = {
            "data": settings.data.model_copy(update=dict(of_sample)),
            "dataset": settings.dataset.model_copy(update={"reading": own}),
        }
        sampler = sampler.reading(DataSet(place, options), settings.model_copy(update=changed))
        record = sampler.draw(folder, first.source.clock, first.table["time"].mode()[0])
    record.write_json(folder / Project(root).sample_record.name)
    say(about_sample(record))
    changes = {f"data.{name}": value for name, value in of_sample.model_dump(exclude_defaults=True).items()}
    if own.keep:
        changes["data.keep"] = []
    return changes | {"data.unit": unit, "dataset.reading": own.model_dump(exclude_defaults=True)}


def refresh_sample(project: Project, say: Say, *, redraw: bool = False) -> SampleRecord:
    """Brings data/raw/sample/ up to date. It is replaced only when all has been read."""
    settings = project.settings
    if settings.dataset.path is None:
        raise ProjectError("This project has no data set. Make one with `swarmcast init DIR --data PATH --sample N`.")
    if settings.data.resolution is None or not (settings.data.series and settings.data.time and settings.data.target):
        raise ProjectError("A data set needs data.target, data.time, data.series and data.resolution. Set them.")
    clock = Clock(resolution=settings.data.resolution, timezone=settings.data.timezone)
    dataset = DataSet(Place.of(settings.dataset.path, project.root), settings.dataset.reading.over(settings.data))
    with (
        one_at_a_time(project, "sample"),
        project.writing(project.sample) as folder,
        _sampler(settings, dataset, project.root, folder.parent, say) as sampler,
    ):
        if redraw:
            record = sampler.draw(folder, clock, sampler.first_readings(settings.data).table["time"].mode()[0])
        else:
            record = _record_of(project)
            shutil.copytree(project.sample, folder)
            record = sampler.refresh(folder, record, clock)
        record.write_json(folder / project.sample_record.name)
    return record


def about_sample(record: SampleRecord) -> str:
    """By stratum, or by class of size if those are too many to show."""
    is_whole = len(record.strata) <= MOST_STRATA_SHOWN
    meters, sampled = Counter[tuple[str, float, float]](), Counter[tuple[str, float, float]]()
    for each in record.strata:
        groups = "".join(f"{column}={value}, " for column, value in each.groups.items()) * is_whole
        meters[groups, each.load_from, each.load_to] += each.meters
        sampled[groups, each.load_from, each.load_to] += len(each.sampled)
    lines = [
        f"{sampled[key]:>9,} of {count:<10,} {key[0]}"
        + (f"mean load {key[1]:g} to {key[2]:g}" if key[2] else "no load")
        for key, count in sorted(meters.items())
    ]
    heading = f"The sample has {len(record.sampled):,} of {record.meters:,} meters, from {len(record.strata):,} strata:"
    return "\n".join([heading, *lines, "data/raw/sample/.sample.json names the meters of each stratum.", ""])


def predict_portfolio(
    project: Project,
    version: Version,
    forecaster: Forecaster,
    asked: Asked,
    say: Say,
    *,
    path: str | None = None,
    output: str | None = None,
    workers: int | None = None,
    total: bool = False,
    future: Given = None,
    reading: Mapping[str, object] = {},
) -> Predicted:
    """Forecast every meter of the project's data set, or of the one at `path`. `reading` are the caller's options."""
    settings, preparation = project.settings, forecaster.manifest.preparation
    place = Place.of(path) if path else Place.of(settings.dataset.path or "", project.root)
    clock = {"timezone": preparation.clock.timezone, "resolution": preparation.clock.resolution}
    as_trained = settings.dataset.reading.over(preparation.reading).model_copy(update=clock).model_dump()
    options = OwnReading().over(check_settings({"data": as_trained | dict(reading)}, "swarmcast predict").data)
    if not (options.series and options.time and options.target) or options.is_wide or options.total:
        raise DataError(f"{place}: a data set has a row for each meter and time. Pass --target, --time and --series.")
    days = Place.of(settings.dataset.output or project.forecasts, project.root)
    files = data_files(project.raw) if project.raw.is_dir() and settings.dataset.path else []
    with one_at_a_time(project, "predict"), _tasks(settings, workers) as tasks:
        prediction = Prediction(
            DataSet(place, options),
            forecaster,
            champion=version.subfolder,
            tasks=tasks,
            say=say,
            chunk_rows=settings.dataset.chunk_rows,
            asked=asked,
            weather=[file for file in files if project.sample not in file.parents],
            future=future,
            incumbent=settings.incumbent,
            total=total,
        )
        return prediction.run(lambda day: Place.of(output) if output else days / str(day))


def about_prediction(predicted: Predicted) -> str:
    summary, folder = predicted.summary, predicted.folder
    shown = os.path.relpath(folder.url) if Place.of(".").holds(folder) else folder.url
    groups = f" and {summary.groups:,} groups" if summary.groups > 1 else " and their total" * summary.groups
    lines = [f"Forecast for {summary.day} of {summary.meters:,} meters{groups}, issued at {summary.issued_at}: {shown}"]
    if summary.rejects:
        counts = ", ".join(f"{count:,} got {instead}" for instead, count in summary.rejects.items())
        lines.append(f"Rejects: {counts}. {shown}/{REJECTS} says why.")
    return "\n".join(lines)


def _record_of(project: Project) -> SampleRecord:
    remedy = "Run `swarmcast sample --redraw`, and then `dvc repro`."
    try:
        record = SampleRecord.read_json(project.sample_record)
    except (OSError, ValueError):
        raise ProjectError(f"{project.sample_record} is missing or damaged. {remedy}") from None
    now = drawn_with(project.settings)
    if changed := [name for name in now | record.drawn_with if now.get(name) != record.drawn_with.get(name)]:
        raise ProjectError(f"The setting `{changed[0]}` has changed since the sample was drawn. {remedy}")
    return record


def _tasks(settings: Settings, workers: int | None = None) -> Tasks:
    return Tasks.as_set(workers or settings.search.workers, settings.search.ray_address)


@contextmanager
def _sampler(settings: Settings, dataset: DataSet, root: Path, scratch: Path, say: Say) -> Iterator[Sampler]:
    """A cluster's nodes do not see the project, so they take part only if the output is somewhere else."""
    tasks, work = _tasks(settings), Place.of(scratch)
    if tasks.on_cluster and settings.dataset.output:
        work = Place.of(settings.dataset.output, root) / WORK
    elif tasks.on_cluster:
        tasks = Tasks(settings.search.workers)
    with tasks:
        yield Sampler(dataset, settings, work, tasks, say)
