"""Makes the `tzdata` package, and not the system's zone files, say how each zone's clock runs.

`zoneinfo`, and pandas through it, prefer the system's files. Their age differs from machine to machine, so a forecaster
could be trained on one clock and served on another. The package has a version, which fingerprints and the Bento pin.
"""

import importlib.resources
import warnings
import zoneinfo
from pathlib import Path

import pandas as pd
import pandas._libs.tslibs.timezones as pandas_zones  # type: ignore[import-not-found]

PACKAGE = Path(str(importlib.resources.files("tzdata"))).absolute()
PANDAS_KEY_PREFIX = "zoneinfo/"


def prefer_tzdata() -> None:
    """For the whole process, since pandas looks a zone up by its name wherever it meets one."""
    folder = str(PACKAGE / "zoneinfo")
    if zoneinfo.TZPATH[:1] == (folder,):
        return
    before = {zone: _sample_of_clock(zone) for zone in _zones_used_by_pandas()}
    # The system's folders stay behind it, for names that only they have, such as posix/Europe/Berlin.
    zoneinfo.reset_tzpath([folder, *zoneinfo.TZPATH])
    _forget_loaded_zones()
    # Using each zone now also refills pandas' cache, before a table that holds the old rules can.
    if changed := [zone for zone, clock in before.items() if not clock.equals(_sample_of_clock(zone))]:
        warnings.warn(
            f"Swarmcast takes the rules of {', '.join(changed)} from the tzdata package, but pandas has already used "
            "this system's, which differ. Times made with those may be off. Import swarmcast before you make any.",
            stacklevel=2,
        )


def _forget_loaded_zones() -> None:
    # pandas knows UTC by the identity of its object.
    zones = set((PACKAGE / "zones").read_text(encoding="utf-8").split()) - {"UTC"}
    zoneinfo.ZoneInfo.clear_cache(only_keys=zones)
    # pandas reads a zone's transitions from the pure Python class, which has a cache of its own.
    if pure_python := getattr(pandas_zones, "_ZoneInfo", None):
        pure_python.clear_cache(only_keys=zones)
    _pandas_transitions().clear()


def _zones_used_by_pandas() -> list[str]:
    keys = map(str, _pandas_transitions())
    return [key.removeprefix(PANDAS_KEY_PREFIX) for key in keys if key.startswith(PANDAS_KEY_PREFIX)]


def _pandas_transitions() -> dict[object, object]:
    """pandas has no public way to empty this cache. A later pandas without it must not stop the import."""
    return getattr(pandas_zones, "dst_cache", {})


def _sample_of_clock(zone: str) -> pd.DatetimeIndex:
    return pd.date_range("2000-01-01", "2037-01-01", freq="D", tz="UTC").tz_convert(zone).tz_localize(None)
