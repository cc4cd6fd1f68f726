"""Writes settings.md from the settings models: `python docs/write_settings.py`."""

import inspect
import json
import re
import typing
from collections.abc import Iterator
from pathlib import Path

from pydantic import BaseModel, TypeAdapter
from pydantic.fields import FieldInfo

from swarmcast.clock import Duration
from swarmcast_pipelines.settings.params import Settings

PAGE = Path(__file__).with_name("settings.md")
OPENING = """\
# Settings

<!-- Written by docs/write_settings.py. Change the settings models, not this page. -->

Every key that `params.yaml` can hold. A misspelt key or an impossible value is refused before any work, with the
nearest valid one. Change a setting in the file, with `swarmcast init --set KEY=VALUE`, or for one
[experiment](experiments.md). Keep the file's sections and its `search` keys, because `dvc.yaml` names them.
Put dates in quotes: DVC fails on a bare one.
"""
BOUNDS = {"ge": "≥", "gt": ">", "le": "≤", "lt": "<"}


def page() -> str:
    return "\n".join([OPENING, *_section(Settings, "")])


def _section(model: type[BaseModel], prefix: str) -> Iterator[str]:
    inner = {name: found for name, field in model.model_fields.items() if (found := _inner(field.annotation))}
    if prefix:
        yield f"## {prefix.rstrip('.')}\n\n{inspect.getdoc(model)}\n"
    yield "| key | default | meaning |\n| --- | --- | --- |"
    for name, field in model.model_fields.items():
        if name not in inner or typing.get_origin(field.annotation) is dict:
            yield f"| `{prefix}{name}` | {_default(field)} | {_meaning(prefix + name, field)} |"
    yield ""
    for name, section in inner.items():
        is_by_name = typing.get_origin(model.model_fields[name].annotation) is dict
        yield from _section(section, f"{prefix}{name}.{'NAME.' * is_by_name}")


def _inner(annotation: object) -> type[BaseModel] | None:
    if typing.get_origin(annotation) is dict:
        annotation = typing.get_args(annotation)[1]
    is_section = isinstance(annotation, type) and issubclass(annotation, BaseModel) and annotation is not Duration
    return annotation if is_section else None


def _default(field: FieldInfo) -> str:
    value = TypeAdapter(field.annotation).dump_python(field.get_default(call_default_factory=True), mode="json")
    text = f"{value:g}" if isinstance(value, float) else json.dumps(value)
    return "" if value is None else f"`{text if ':' in text else text.replace(chr(34), '')}`"


def _meaning(key: str, field: FieldInfo) -> str:
    if not field.description:
        raise ValueError(f"{key} has no docstring")
    meaning = " ".join(field.description.split())
    choices = _choices(field.annotation)
    named = all(re.search(rf"\b{choice}\b", meaning) for choice in choices)
    limits = [f"`{choice}`" for choice in choices if not named] + [
        f"{sign} {getattr(rule, bound):,}"
        for rule in field.metadata
        for bound, sign in BOUNDS.items()
        if hasattr(rule, bound)
    ]
    return (f"{meaning} ({', '.join(limits)})" if limits else meaning).replace("|", "\\|")


def _choices(annotation: object) -> list[object]:
    if typing.get_origin(annotation) is typing.Literal:
        return list(typing.get_args(annotation))
    return [choice for argument in typing.get_args(annotation) for choice in _choices(argument)]


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
