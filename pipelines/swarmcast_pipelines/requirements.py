"""What a forecaster needs from PyPI on a machine that gets Swarmcast's code with it, as a Bento or an MLflow model."""

from collections.abc import Iterable

from swarmcast_pipelines.fingerprints import public_version

FORECASTER_REQUIREMENTS = (
    "charset-normalizer",
    "holidays",
    "numpy",
    "onnxruntime",
    "pandas",
    "pyarrow",
    "pydantic",
    "python-calamine",
    "tzdata",
)


def pinned(names: Iterable[str]) -> list[str]:
    """At the versions that are installed."""
    return [f"{name}=={public_version(name)}" for name in names]
