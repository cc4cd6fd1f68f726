"""Keeps BentoML's process manager, Circus, off the network.

BentoML has it listen on two loopback ports, for commands and for events, and has no setting against that. The commands
ask for no password, and one of them starts any program as the service's user.
"""

from functools import wraps
from typing import Any

from circus.arbiter import Arbiter


def close_control_ports() -> None:
    """Call it before BentoML makes its process manager. Signals and the restart of workers do not use the ports."""
    original = Arbiter.__init__

    @wraps(original)
    def without_ports(self: Arbiter, *arguments: Any, **options: Any) -> None:
        # The file watcher of `bentoml serve --reload` is a plugin, which runs in a process of its own and needs them.
        if not options.get("plugins"):
            options |= {name: f"inproc://{name}-{id(self)}" for name in ("endpoint", "pubsub_endpoint")}
        original(self, *arguments, **options)

    Arbiter.__init__ = without_ports
