"""The section `data`: how to read the files, and what to call the load's unit."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Annotated

from pydantic import AfterValidator

from swarmcast.reading.columns.units import PowerOrEnergy, certain_unit_in
from swarmcast.reading.options import ReadingOptions
from swarmcast.reading.reader import TableOrPath, read_readings
from swarmcast.reading.readings import Readings
from swarmcast.reading.stated_units import StatedUnits
from swarmcast.units import LoadUnit

LONGEST_UNIT = 40
HOW_TO_SET_UNIT = "The load's unit is not known. To show it, set data.unit in params.yaml, such as MW or kWh."


def _label(text: str) -> str | None:
    if len(text.strip()) > LONGEST_UNIT or not text.isprintable():
        raise ValueError(f"a unit is one line of at most {LONGEST_UNIT} characters, such as MW or kWh")
    return text.strip() or None


class Data(ReadingOptions):
    """How to read the files. What is left empty is guessed where they leave no doubt."""

    unit: Annotated[str, AfterValidator(_label)] | None = None
    """The load's unit, such as MW or kWh. It is a label: nothing is converted, and changing it reruns no search.
    Empty: the one that the files state, if any."""

    def unit_of(self, readings: Readings) -> LoadUnit:
        return readings.source.units.load_unit(readings.source.options.quantity, self.unit)

    def first_reading(self, path: TableOrPath, beside: Sequence[TableOrPath], *, as_written: bool = False) -> Readings:
        """Before anything is trained, the unit overrules a guess from the load's name that it is power, or energy."""
        read = partial(read_readings, path, beside=beside, as_written=as_written)
        readings = read(self)
        is_guess = self.quantity is None and not readings.source.units.symbols
        if is_guess and self._quantity and readings.source.options.quantity != self._quantity:
            return read(self.model_copy(update={"quantity": self._quantity}))
        return readings

    def notes_on_unit(self, readings: Readings) -> Iterator[str]:
        """Where the files contradict each other, or the setting."""
        source = readings.source
        stated, quantity = " and ".join(source.units.symbols), source.options.quantity
        if len(source.units.symbols) > 1:
            yield f"The files state the load in {stated}. Nothing is converted, so sums and scores may mix these units."
        elif source.units.other_than(StatedUnits.in_texts([self.unit or ""]), is_hourly=source.clock.is_hourly):
            yield f"The files state the load in {stated}, but data.unit labels it {self.unit}. Nothing is converted."
        if quantity and self._quantity and (quantity == "power") != (self._quantity == "power"):
            yield (
                f"data.unit is {self.unit}, which is {self._quantity}, but the load is read as {quantity}. That is "
                "wrong if its readings are resampled: then correct data.unit or data.quantity."
            )

    @property
    def _quantity(self) -> PowerOrEnergy | None:
        unit = certain_unit_in(self.unit or "")
        return unit.quantity if unit else None
