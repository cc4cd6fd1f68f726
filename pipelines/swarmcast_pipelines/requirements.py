"""What a forecaster needs from PyPI on a machine that gets Swarmcast's code with it, as a Bento or an MLflow model."""

import importlib.metadata
from collections.abc import Iterable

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
    return [f"{name}=={importlib.metadata.version(name)}" for name in names]
