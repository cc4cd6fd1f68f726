"""The networks. Each public module here defines one subclass of `Network`, and gives it its name in settings."""

import importlib
import pkgutil
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from swarmcast_models.network import Network


def network_names() -> list[str]:
    """Found without importing torch, so that settings are checked at once."""
    return sorted(module.name for module in pkgutil.iter_modules(__path__) if not module.name.startswith("_"))


def network_class(name: str) -> "type[Network]":
    from swarmcast_models.network import Network

    module = importlib.import_module(f"{__name__}.{name}")
    (defined,) = (
        member
        for member in vars(module).values()
        if isinstance(member, type) and issubclass(member, Network) and member.__module__ == module.__name__
    )
    return defined
