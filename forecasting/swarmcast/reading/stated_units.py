"""What the files say of the load's unit, and which unit is shown because of it."""

from collections.abc import Iterable
from typing import Self

from swarmcast.frozen import Frozen
from swarmcast.reading.columns.units import certain_unit_in, quantity_by_unit
from swarmcast.reading.options import Quantity
from swarmcast.units import LoadUnit

PER_HOUR = "/h"


class StatedUnits(Frozen):
    symbols: tuple[str, ...] = ()
    """Each in its usual spelling. kW/h stays as it is, since it is written for either power or energy."""
    is_complete: bool = False
    """Whether every load has one of them."""

    @classmethod
    def in_texts(cls, texts: Iterable[str]) -> Self:
        found = set(map(certain_unit_in, texts))
        symbols = sorted(unit.symbol + PER_HOUR * (unit.quantity is None) for unit in found if unit)
        return cls(symbols=tuple(symbols), is_complete=bool(found) and None not in found)

    def load_unit(self, quantity: Quantity | None, given: str | None = None) -> LoadUnit:
        """The user's wins. The files' counts if they agree on one, and it is of the quantity that they are read as."""
        is_energy = quantity in ("energy", "running-total")
        if given:
            # MWh/day names an energy, and is a power.
            named = None if "/" in given and not certain_unit_in(given) else quantity_by_unit(given)
            return LoadUnit(symbol=given, is_energy=named == "energy" if named else is_energy)
        if not self.is_complete or len(self.symbols) > 1 or quantity is None:
            return LoadUnit(is_energy=is_energy)
        symbol = self.symbols[0].replace(PER_HOUR, "h" * is_energy)
        return LoadUnit(symbol=symbol if symbol.endswith("h") == is_energy else None, is_energy=is_energy)

    def other_than(self, expected: "StatedUnits", *, is_hourly: bool) -> list[str]:
        """The symbols that contradict the expected ones. Over an hour, kW and kWh are the same number."""

        def is_same(one: str, other: str) -> bool:
            is_either = is_hourly or PER_HOUR in one + other
            return _as_power(one) == _as_power(other) if is_either else one == other

        if not expected.symbols:
            return []
        return [own for own in self.symbols if not any(is_same(own, other) for other in expected.symbols)]


def _as_power(symbol: str) -> str:
    return symbol.removesuffix(PER_HOUR).removesuffix("h")
