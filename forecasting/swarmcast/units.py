"""The load's unit. It is a label: no value is ever converted."""

import re

from swarmcast.arrays import Floats
from swarmcast.frozen import Frozen
from swarmcast.rounding import number

_POWER = re.compile(r"[kMGT]?(?:W|VA|var)", re.IGNORECASE)


class LoadUnit(Frozen):
    symbol: str | None = None
    """Such as MW or kWh, or the user's own text, which must be escaped. None if it is not known."""
    is_energy: bool = False
    """Whether a value is the energy of its step, and not a mean power."""

    @property
    def energy_symbol(self) -> str | None:
        """The unit of what `energy_of` gives: MWh for MW."""
        if self.is_energy or self.symbol is None:
            return self.symbol
        return f"{self.symbol}h" if _POWER.fullmatch(self.symbol) else f"{self.symbol}·h"

    @property
    def of_energy(self) -> "LoadUnit":
        return LoadUnit(symbol=self.energy_symbol, is_energy=True)

    def energy_of(self, load: Floats, hours: Floats | float) -> Floats:
        """The energy of each step, given the steps' lengths."""
        return load if self.is_energy else load * hours

    def after(self, figure: str) -> str:
        """A figure that is already text, with the unit: "161 MW"."""
        return f"{figure} {self.symbol}" if self.symbol else figure

    def show(self, value: float) -> str:
        return self.after(number(value))

    def label(self, title: str) -> str:
        """The title of an axis or a column: "Load (MW)"."""
        return f"{title} ({self.symbol})" if self.symbol else title


NO_UNIT = LoadUnit()
