"""The fetched files in data/raw/open-meteo/, and their record. No other file is ever written."""

from datetime import date, datetime

import pandas as pd

from swarmcast.clock import DAY
from swarmcast_pipelines.operations.weather.open_meteo import WeatherError
from swarmcast_pipelines.operations.weather.sun import with_clear_sky
from swarmcast_pipelines.project import Project
from swarmcast_pipelines.settings.weather import FetchedFile, RunPlan, WeatherRecord, show_location

TIME_FORMAT = "%Y-%m-%dT%H:%M:%S+00:00"
FORECAST_FILE = "forecast-%Y%m%dT%H%M%SZ.csv"


class Store:
    """Its tables are indexed by `time`, or by `issued_at` and `time`. A row belongs to the UTC day of the first."""

    def __init__(self, project: Project, wanted: WeatherRecord) -> None:
        """`wanted` is the record that an empty folder would start with."""
        self._project, self._folder = project, project.fetched_weather
        held = project.read_weather_record()
        if held is None and self._folder.exists() and any(self._folder.iterdir()):
            raise WeatherError(
                f"{self._folder} holds files that this project did not fetch. Move them out of data/raw/, or rename "
                "the folder."
            )
        if held and any(self._folder.glob("*.csv")):
            self._refuse_to_mix(held, wanted)
            wanted = held.model_copy(update={"clock": wanted.clock})
        self.record = wanted
        self.note()

    def _refuse_to_mix(self, held: WeatherRecord, wanted: WeatherRecord) -> None:
        def described(record: WeatherRecord) -> str:
            names = filter(None, (record.time_column, *record.columns, record.station_column))
            return f"{', '.join(names)} at {show_location(record.location)}"

        if described(held) != described(wanted):
            raise WeatherError(
                f"{self._folder} holds {described(held)}, and params.yaml now calls for {described(wanted)}. Undo "
                "that change, or move the folder out of data/raw/ to start again."
            )

    def note(self, **changes: object) -> None:
        self.record = self.record.model_copy(update=changes)
        with self._project.writing(self._project.weather_record) as path:
            self.record.write_json(path)

    def days_to_fetch(self, name: str, first: date, last: date, plan: RunPlan | None) -> tuple[date, date] | None:
        """The first and the last day that must be fetched for a file to hold these, with no hole."""
        held = self._held(name, plan)
        if held is None:
            return first, last
        if first < held.first:
            return first, max(last, held.last)
        return (held.last + DAY, last) if last > held.last else None

    def extend(self, name: str, table: pd.DataFrame, first: date, settled: date, plan: RunPlan | None) -> None:
        """Replace a file's rows from the day `first` on. Days after `settled` will be fetched again."""
        rows, held = self._as_text(table), self._held(name, plan)
        if held and held.first < first:
            if held.rows:
                earlier = self._read(name, list(rows.columns))
                rows = pd.concat([earlier[earlier.iloc[:, 0] < first.isoformat()], rows])
            first = held.first
        has_value = rows[list(self.record.columns)] != ""
        gaps = rows.loc[~has_value.all(axis=1), self.record.time_column].nunique()
        if len(rows):
            self._write(name, rows)
        else:
            (self._folder / name).unlink(missing_ok=True)
        file = FetchedFile(first=first, last=settled, plan=plan, rows=len(rows), gaps=gaps)
        self.note(files=self.record.files | {name: file})

    def add_run(self, table: pd.DataFrame, issued_at: datetime, since: datetime) -> bool:
        """Keep a forecast of the coming days, unless the last is the same and later than `since`. True if kept."""
        rows = self._as_text(pd.concat({issued_at: table}, names=["issued_at"]))
        last = max((file.name for file in self._folder.glob("forecast-*Z.csv")), default="")
        is_current = last > since.strftime(FORECAST_FILE)
        if is_current and self._read(last, list(rows.columns)).iloc[:, 1:].equals(rows.iloc[:, 1:]):
            return False
        self._write(issued_at.strftime(FORECAST_FILE), rows)
        return True

    def _held(self, name: str, plan: RunPlan | None) -> FetchedFile | None:
        file = self.record.files.get(name)
        return file if file and file.plan == plan and (not file.rows or (self._folder / name).is_file()) else None

    def _as_text(self, table: pd.DataFrame) -> pd.DataFrame:
        table = with_clear_sky(table, self.record.location)
        keys = {
            self.record.time_column if key == "time" else key: pd.DatetimeIndex(table.index.get_level_values(level))
            for level, key in enumerate(table.index.names)
        }
        values = {
            column: ["" if pd.isna(value) else f"{value:.2f}" for value in table[name]]
            for column, name in zip(self.record.columns, table.columns, strict=True)
        }
        if self.record.station_column:
            values[self.record.station_column] = [self._folder.name] * len(table)
        return pd.DataFrame({key: times.strftime(TIME_FORMAT) for key, times in keys.items()} | values, dtype=str)

    def _read(self, name: str, columns: list[str]) -> pd.DataFrame:
        try:
            return pd.read_csv(self._folder / name, dtype=str, keep_default_na=False)[columns]
        except (KeyError, ValueError):
            raise WeatherError(f"{self._folder / name} has been changed, and cannot be read. Delete it.") from None

    def _write(self, name: str, rows: pd.DataFrame) -> None:
        with self._project.writing(self._folder / name) as path:
            rows.to_csv(path, index=False, lineterminator="\n")
