"""Read electricity readings, and forecast from a stored forecaster."""

from swarmcast.errors import DataError, ForecasterError, InputError, SettingsError, SwarmcastError
from swarmcast.forecaster import Forecaster, ForecastWarning
from swarmcast.issuing.forecast import Forecast
from swarmcast.reading import read

__all__ = [
    "DataError",
    "Forecast",
    "ForecastWarning",
    "Forecaster",
    "ForecasterError",
    "InputError",
    "SettingsError",
    "SwarmcastError",
    "read",
]
