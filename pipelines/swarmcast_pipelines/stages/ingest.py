"""From the raw files to readings."""

from swarmcast.reading.reader import read_readings
from swarmcast_pipelines.project import Project


def ingest(project: Project) -> None:
    """Read the files in data/raw/, and store their readings as Parquet."""
    readings = read_readings(project.raw, project.settings.data)
    with project.writing(project.readings) as path:
        readings.save(path)
    symbol = project.settings.data.unit_of(readings).symbol
    print(
        f"Read {len(readings.table):,} rows, {readings.source.clock.resolution} apart."
        + f" The load is in {symbol}." * bool(symbol),
        *readings.source.notes,
        *project.settings.data.notes_on_unit(readings),
        sep="\n",
    )
