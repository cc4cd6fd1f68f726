"""Forecasts every meter of a data set, and its groups. Each step keeps its result, so a rerun does what is missing."""

import hashlib
import json
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property, partial
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from swarmcast.arrays import Floats
from swarmcast.clock import DAY
from swarmcast.errors import DataError, InputError
from swarmcast.forecaster import Forecaster
from swarmcast.issuing.forecast import Forecast
from swarmcast.issuing.rows import Given, TableWithRuns
from swarmcast.schedule import Asked
from swarmcast.zones import local_time
from swarmcast_pipelines.fingerprints import code_fingerprint
from swarmcast_pipelines.portfolio.chunks import Chunk, Splitter
from swarmcast_pipelines.portfolio.covariates import made_up_meter, with_weather
from swarmcast_pipelines.portfolio.dataset import DataSet, Period, Piece
from swarmcast_pipelines.portfolio.first_look import extent_of, last_reading, newest, stated_zone
from swarmcast_pipelines.portfolio.forecasting import FLAT, ZERO, Order, forecast_meters, rejects_of, turnover
from swarmcast_pipelines.portfolio.groups import Gathered, Reconciled, adjusted, reconcile, sums_of
from swarmcast_pipelines.portfolio.meters import read_meters
from swarmcast_pipelines.portfolio.others import added, partial_sums
from swarmcast_pipelines.portfolio.output import GROUPS, REJECTS, SAMPLED, Output, Summary, write_forecasts
from swarmcast_pipelines.portfolio.places import Place
from swarmcast_pipelines.settings.dataset import OwnReading
from swarmcast_pipelines.workers.tasks import Tasks

PROGRESS_LINES = 10


class Predicted(NamedTuple):
    folder: Place
    summary: Summary
    forecast: Forecast | None
    """Of the sampled meters and the groups, unless the folder was complete already."""


@dataclass(frozen=True)
class Prediction:
    dataset: DataSet
    forecaster: Forecaster
    champion: str
    """Its name, for the summary."""
    tasks: Tasks
    say: Callable[[str], None]
    chunk_rows: int
    asked: Asked
    weather: Sequence[Path] = ()
    future: Given = None
    incumbent: str | None = None
    total: bool = False

    @cached_property
    def pieces(self) -> list[Piece]:
        return self.dataset.pieces()

    def run(self, folder_of: Callable[[date], Place]) -> Predicted:
        """`folder_of` gives the output's folder for the first day of the forecast."""
        order, warnings = self._order()
        period = Period.around(order.grid[0], order.issue.end)
        output = Output(folder_of(order.times[0].date()), self._inputs(order, period))
        if self.dataset.place.holds(output.folder) or output.folder.holds(self.dataset.place):
            raise DataError(f"{output.folder} would be read as a part of the data set. Give an --output beside it.")
        present = output.begin()
        if summary := output.complete(present):
            self.say("The forecast is complete already, and its inputs have not changed.")
            return Predicted(output.folder, summary, None)

        job = _Job(self.dataset, order, output, self.total)
        count = self._forecast_chunks(job, period, present)
        gathered, meters = _gather(output, count)
        if not (len(gathered.sampled) or gathered.turnover["recent"].any() or gathered.turnover["gone"].any()):
            raise self._no_readings(order)
        groups = self.dataset.options.group
        reconciled = reconcile(order, gathered, groups, self.incumbent, total=self.total)
        self._publish(job, count, reconciled, present)
        rejects = Counter[str]()
        output.write_rejects(_rejects(output, count, rejects))
        if zeros := rejects[ZERO]:
            warnings.append(f"{zeros:,} of the meters have no usable readings, and count as zero in any sum.")
        parts = (output.part(number).url.rpartition("/")[2] for number in range(count))
        summary = Summary(
            day=order.times[0].date(),
            issued_at=local_time(order.issue.time, order.clock.timezone).isoformat(),
            champion=self.champion,
            meters=meters,
            groups=reconciled.groups["series"].nunique(),
            rejects=dict(sorted(rejects.items())),
            files=(*parts, SAMPLED, *[GROUPS] * bool(len(reconciled.groups)), REJECTS),
            warnings=(*warnings, *reconciled.warnings),
            inputs=output.inputs,
        )
        output.finish(summary)
        return Predicted(output.folder, summary, reconciled.forecast)

    def _order(self) -> tuple[Order, list[str]]:
        """One issue time for the whole run, which a late meter or a stray date does not move."""
        manifest, asked = self.forecaster.manifest, self.asked
        if not manifest.task.reads_past or not self.forecaster.needs.series:
            raise InputError("A data set is forecast from each meter's past. Train on several meters, with their past.")
        schedule, clock = manifest.layout.schedule, manifest.preparation.clock
        last = pd.Timestamp(clock.shift(manifest.fitted_on.end, -1))
        if asked.issued_at is None:
            end = extent_of(self.dataset, newest(self.pieces), self.tasks).end
            last = last_reading(self.dataset, self.pieces, end)
        issue = schedule.issue_after(last, asked, None)
        # As for a file: a past day without an issue time gets the readings that had usually arrived.
        is_look_back = asked.issued_at is None and last >= issue.start + DAY / 2
        readings_end = issue.due if is_look_back else issue.step
        order = Order(self.forecaster, issue, asked.day, asked.days, readings_end, future=self.future)
        of_sample = OwnReading.split_from(self.dataset.options)[1]
        order, warnings = with_weather(order, self.weather, of_sample, stated_zone(self.dataset, self.pieces))
        # What is wrong for every meter is an error, and not a reason to reject them all.
        order.forecast(order.history(made_up_meter(order)))
        return order, warnings

    def _inputs(self, order: Order, period: Period) -> str:
        future = order.future
        runs = [order.runs, future.runs if isinstance(future, TableWithRuns) else None]
        tables = [order.weather, future.table if isinstance(future, TableWithRuns) else future]
        tables += [each if each is None or isinstance(each, pd.DataFrame) else each.table() for each in runs]
        forecaster = self.forecaster
        digest = hashlib.sha256(forecaster.state.to_bytes() if forecaster.state else b"")
        for part in (
            *(member.content for member in forecaster.ensemble.members),
            forecaster.manifest.model_dump_json(),
            code_fingerprint(__name__),
            (self.champion, self.dataset, self.chunk_rows, self.incumbent, self.total),
            (order.issue, order.day, order.days, order.readings_end),
            *(None if table is None else pd.DataFrame(table).to_csv() for table in tables),
            *period.among(self.pieces),
        ):
            digest.update(repr(part).encode())
        return digest.hexdigest()[:16]

    def _forecast_chunks(self, job: "_Job", period: Period, present: set[str]) -> int:
        """Those that are missing. Gives the number of all."""
        output, plan = job.output, job.output.work / "chunks"

        def is_done(number: int) -> bool:
            has_forecasts = {output.part(number).url, output.kept(number, "draft").url} & present
            return output.kept(number, "done").url in present and bool(has_forecasts)

        if plan.url in present and all(map(is_done, range(count := int(plan.read())))):
            self.say(f"All {count:,} chunks are forecast already.")
            return count
        splitter = Splitter(self.dataset, period, output.work / "rows", self.chunk_rows)
        if not (chunks := splitter.split(self.pieces, self.tasks)):
            raise self._no_readings(job.order)
        plan.write([b"%d" % len(chunks)])
        missing = [(number, chunk) for number, chunk in enumerate(chunks) if not is_done(number)]
        if len(missing) < len(chunks):
            self.say(f"{len(chunks) - len(missing):,} of {len(chunks):,} chunks are forecast already.")
        for done, _ in enumerate(self.tasks.map(job.forecast, missing), 1):
            if done == len(missing) or not done % -(-len(missing) // PROGRESS_LINES):
                self.say(f"Forecast {done:,} of {len(missing):,} chunks.")
        return len(chunks)

    def _publish(self, job: "_Job", count: int, reconciled: Reconciled, present: set[str]) -> None:
        output, columns, groups = job.output, job.order.columns, self.dataset.options.group
        (output.work / "rows").remove()
        missing = [number for number in range(count) if output.part(number).url not in present]
        list(self.tasks.map(partial(_publish_chunk, output, columns, groups, reconciled.ratios), missing))
        write_forecasts(output.folder / SAMPLED, reconciled.meters, columns, groups)
        if len(reconciled.groups):
            write_forecasts(output.folder / GROUPS, reconciled.groups, columns, groups)

    def _no_readings(self, order: Order) -> DataError:
        start, end = order.clock.show(order.grid[0]), order.clock.show(order.issue.step)
        return DataError(
            f"{self.dataset.place} has no usable readings from {start} to the issue time, {end}. Add them, or give "
            "another --issued-at or --day."
        )


@dataclass(frozen=True)
class _Job:
    """What a worker needs for any chunk."""

    dataset: DataSet
    order: Order
    output: Output
    total: bool

    def forecast(self, numbered: tuple[int, Chunk]) -> None:
        """The sampled meters are forecast again with the groups, now that none of them can fail that request."""
        (number, chunk), order = numbered, self.order
        meters = read_meters(chunk, self.dataset, order.grid)
        meters = replace(meters, table=order.arrived(meters.table))
        history = order.history(meters.table)
        forecasts = forecast_meters(order, history, meters.cells.index)
        is_taken = forecasts["series"].isin(order.forecaster.needs.series) & ~forecasts["fallback"].isin(FLAT)
        sampled = pd.Index(forecasts.loc[is_taken, "series"].unique())
        rejects, others = rejects_of(forecasts, meters.problems), meters.cells.index.difference(sampled)
        forecasts, history = (
            table.assign(cell=table["series"].map(meters.cells).astype("str"))
            for table in (forecasts[~is_taken], history[history["series"].isin(sampled)])
        )
        left_out = sampled if self.total or self.dataset.options.group else meters.cells.index
        tables = {
            "draft": forecasts.drop(columns="reason"),
            "rejects": rejects,
            "sampled": history,
            "sums": partial_sums(meters, left_out, order.grid, order.clock).reset_index(),
            "forecasts": sums_of(forecasts, order.columns).reset_index(),
            "turnover": turnover(order, meters, others).reset_index(),
        }
        for what, table in tables.items():
            self.output.kept(number, what).write_table(table)
        self.output.kept(number, "done").write([json.dumps({"meters": len(meters.cells)}).encode()])


def _gather(output: Output, count: int) -> tuple[Gathered, int]:
    """And the number of meters. Sums are taken in the order of the chunks, whichever ended first."""
    keys = {"sums": ["cell", "time"], "forecasts": ["cell", "time"], "turnover": ["cell"]}
    totals, sampled, meters = dict[str, pd.DataFrame](), list[pd.DataFrame](), 0
    for number in range(count):
        meters += json.loads(output.kept(number, "done").read())["meters"]
        if len(own := output.kept(number, "sampled").read_table()) or not sampled:
            sampled.append(own)
        for what, index in keys.items():
            totals[what] = added(totals.get(what), output.kept(number, what).read_table().set_index(index))
    return Gathered(pd.concat(sampled, ignore_index=True), **totals), meters


def _rejects(output: Output, count: int, counts: Counter[str]) -> Iterator[pd.DataFrame]:
    for number in range(count):
        table = output.kept(number, "rejects").read_table()
        counts.update(table["instead"])
        yield table


def _publish_chunk(
    output: Output, columns: Sequence[str], groups: Sequence[str], ratios: dict[str, Floats], number: int
) -> None:
    draft = output.kept(number, "draft")
    # A worker may have been lost just after it had done this.
    if not output.part(number).exists():
        write_forecasts(output.part(number), adjusted(draft.read_table(), ratios), columns, groups)
    draft.remove()
