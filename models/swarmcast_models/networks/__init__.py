"""The networks. Each public module here, and each file in a project's networks/, is one, and gives it its name."""

import hashlib
import importlib
import inspect
import sys
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

from swarmcast_models.space import Space, declared_space

if TYPE_CHECKING:
    from swarmcast_models.network import Network

BUILT_IN = Path(__file__).parent
PROJECT_FOLDER = "networks"


def network_names(folder: Path = BUILT_IN) -> list[str]:
    return sorted(file.stem for file in folder.glob("*.py") if file.is_file() and not file.name.startswith(("_", ".")))


@cache
def network_space(name: str, own_source: str | None = None) -> Space:
    """`own_source` is the text of a project's own network. Neither it nor torch is imported."""
    source = (BUILT_IN / f"{name}.py").read_text(encoding="utf-8") if own_source is None else own_source
    return declared_space(source, _file(name))


@cache
def network_class(name: str, own_source: str | None = None) -> "type[Network]":
    from swarmcast_models.network import Network

    module = importlib.import_module(f"{__name__}.{name}") if own_source is None else _run(name, own_source)
    defined = [
        member
        for member in vars(module).values()
        if isinstance(member, type) and issubclass(member, Network) and member.__module__ == module.__name__
    ]
    whole = [kind for kind in defined if not inspect.isabstract(kind)]
    if len(whole) != 1:
        raise TypeError(
            f"{_file(name)} must define one subclass of Network with `hidden_size` and `median`, but has {len(whole)}"
        )
    return whole[0]


def _file(name: str) -> str:
    return f"{PROJECT_FOLDER}/{name}.py"


def _run(name: str, source: str) -> ModuleType:
    """From text, because a worker may have no access to the project's files."""
    module = ModuleType(f"own_network_{hashlib.sha256(source.encode()).hexdigest()[:12]}")
    sys.modules[module.__name__] = module
    exec(compile(source, _file(name), "exec"), vars(module))
    return module
