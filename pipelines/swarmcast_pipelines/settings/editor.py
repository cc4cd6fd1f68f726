"""Writes a new project's params.yaml."""

import re
from collections.abc import Collection
from itertools import takewhile
from pathlib import Path

from ruamel.yaml import YAML
from ruamel.yaml.comments import CommentedMap, CommentedSeq
from ruamel.yaml.scalarstring import DoubleQuotedScalarString

from swarmcast.errors import SettingsError
from swarmcast_pipelines.settings.loading import check_settings, is_section, setting_defaults, unknown_setting
from swarmcast_pipelines.settings.params import Settings


class ParamsEditor:
    """Changes values in params.yaml, and keeps its comments."""

    def __init__(self, template: Path) -> None:
        self._yaml = YAML()
        self._yaml.preserve_quotes, self._yaml.width = True, 4096
        self._values: CommentedMap = self._yaml.load(template)
        self._heading = ""

    def set(self, key: str, value: object) -> None:
        """A mapping is merged into what is there, except that an empty one clears a setting such as `variants`."""
        defaults = dict(setting_defaults())
        # Below a setting such as training.hyperparameters, the keys are the user's own.
        takes_any_key = any(
            f"{key}.".startswith(f"{known}.") for known, default in defaults.items() if isinstance(default, dict)
        )
        if key not in defaults and not takes_any_key:
            raise SettingsError(unknown_setting(key))
        default = defaults.get(key)
        if isinstance(value, dict) and (is_section(default) or (value and isinstance(default, dict))):
            for inner, item in value.items():
                self.set(f"{key}.{inner}", item)
        elif is_section(default):
            example = next(known for known in defaults if known.startswith(f"{key}."))
            raise SettingsError(f"{key} is a section. Set one of its settings, such as {example}.")
        else:
            section, name = self._place(key)
            section[name] = _for_yaml(value)

    def overlay(self, params: Path, *, without: Collection[str] = ()) -> None:
        """Take the values of another params file, with its heading and comments, except for the named sections."""
        lines = params.read_text(encoding="utf-8").splitlines(keepends=True)
        self._heading = "".join(takewhile(lambda line: line.startswith("#"), lines)) + "\n"
        _merge(self._yaml.load(params), self._values, without)

    def settings(self, place: str, project: Path | None = None) -> Settings:
        return check_settings(self._values, place, project)

    def save(self, path: Path) -> None:
        self._yaml.dump(self._values, path, transform=lambda text: self._heading + _spaced(text))

    def _place(self, key: str) -> tuple[CommentedMap, str]:
        """The mapping that holds the key's last part, made if need be."""
        *sections, name = key.split(".")
        section = self._values
        for inner in sections:
            if not isinstance(section.get(inner), dict):
                section[inner] = CommentedMap()
            section = section[inner]
        return section, name


def _spaced(text: str) -> str:
    """One empty line around each section. An added key would otherwise land after its section's empty line."""
    text = re.sub(r"\n\n+(?= )", "\n", text)
    return re.sub(r"(?m)^( .*)\n+(?=\S)", r"\1\n\n", text)


def _merge(source: CommentedMap, into: CommentedMap, without: Collection[str] = ()) -> None:
    for name, value in source.items():
        if name in without:
            continue
        if isinstance(value, CommentedMap) and into.get(name):
            _merge(value, into[name])
            continue
        into[name] = value
        if name in source.ca.items:
            into.ca.items[name] = source.ca.items[name]


def _for_yaml(value: object) -> object:
    if isinstance(value, list | tuple):
        items = CommentedSeq(map(_for_yaml, value))
        items.fa.set_flow_style()
        return items
    if isinstance(value, dict):
        mapping = CommentedMap((name, _for_yaml(item)) for name, item in value.items())
        mapping.fa.set_flow_style()
        return mapping
    if value is None or isinstance(value, int | float):
        return value
    # Quoted, so that any YAML reader takes it as text.
    return DoubleQuotedScalarString(str(value))
