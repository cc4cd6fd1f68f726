"""Recipes: the settings of published methods. Each YAML file here holds what differs from a new project's.

Nothing heavy is imported here, because `swarmcast --help` lists them.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from swarmcast_pipelines.settings.editor import ParamsEditor

DATA_SECTIONS = ("data", "covariates")
"""The sections that describe the published data and not the method."""


def recipe_names() -> list[str]:
    return sorted(path.stem for path in Path(__file__).parent.glob("*.yaml"))


def recipe_file(name: str) -> Path:
    from swarmcast.errors import SettingsError, listed, nearest

    if name not in (names := recipe_names()):
        raise SettingsError(f"{name!r} is not a recipe. The nearest is {nearest(name, names)!r}, of {listed(names)}.")
    return Path(__file__).with_name(f"{name}.yaml")


def apply_recipe(name: str, params: "ParamsEditor", data: Path, changes: Mapping[str, object]) -> None:
    """The paper's data set is recognised by its columns. For any other data, the user names the columns as usual."""
    from swarmcast.reading.reader import column_names
    from swarmcast_pipelines.settings.loading import check_settings, load_settings

    published = load_settings(recipe_file(name))
    file_options = {key: changes.get(f"data.{key}") for key in ("encoding", "sheet", "table")}
    columns = column_names(data, check_settings({"data": file_options}, "swarmcast init").data)
    is_published = {*published.data.targets, *published.covariates.names} <= set(columns)
    params.overlay(recipe_file(name), without=() if is_published else DATA_SECTIONS)
