"""The names under which a service without a key answers.

Whoever owns a domain can point it at 127.0.0.1 (DNS rebinding), and a browser then lets that domain's pages use the
service as their own. Only the name in the Host header reveals such a request.
"""

import ipaddress
import os
import re
import socket
from collections.abc import Sequence
from fnmatch import fnmatchcase

from swarmcast.errors import SettingsError

HOSTS_VARIABLE = "SWARMCAST_ALLOWED_HOSTS"
LOCAL_NAMES = ("localhost", "*.localhost", "localhost.localdomain", "host.docker.internal")
"""Nobody can register these."""
NAME_AND_PORT = re.compile(r"(?:\[(?P<ipv6>[0-9a-f:.]+)\]|(?P<name>[a-z0-9_*.-]+?)\.?)(?::[0-9]*)?")


def listed_hosts() -> tuple[str, ...]:
    """The names that the operator allows, in which `*` stands for anything. Raises SettingsError for a misspelt one."""
    names = []
    for entry in os.environ.get(HOSTS_VARIABLE, "").replace(",", " ").split():
        if (name := _name_in(entry)) is None:
            raise SettingsError(
                f"{HOSTS_VARIABLE}: {entry!r} is not a host name. List names without a scheme or path, as in "
                "forecast.example.org,*.grid.example.org."
            )
        names.append(name)
    return tuple(names)


def is_allowed_host(host: str, listed: Sequence[str]) -> bool:
    """Any port will do, as a tunnel has its own. So will any IP address, which no DNS answer can redirect."""
    if (name := _name_in(host)) is None:
        # A browser always sends the header. Some health checkers do not.
        return not host
    return is_address(name) or _is_allowed_name(name, listed)


def is_allowed_origin(origin: str, host: str, listed: Sequence[str]) -> bool:
    """Whether the page at `origin` is the service's own. A page at any other IP address may be anyone's."""
    if (name := _name_in(origin.partition("://")[2])) is None:
        return False
    return (is_address(name) and name == _name_in(host)) or _is_allowed_name(name, listed)


def _name_in(host: str) -> str | None:
    """The name or IP address in a Host header, or None if the header is malformed."""
    parts = NAME_AND_PORT.fullmatch(host.lower())
    return (parts["name"] or parts["ipv6"]) if parts else None


def _is_allowed_name(name: str, listed: Sequence[str]) -> bool:
    return any(fnmatchcase(name, pattern) for pattern in (*LOCAL_NAMES, socket.gethostname().lower(), *listed))


def is_address(name: str) -> bool:
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return False
    return True
