"""Who may use the service: anyone on this machine, and others only with the API key or by an explicit opt-out."""

import ipaddress
import os

from swarmcast.errors import SettingsError
from swarmcast_serving.hosts import is_address, listed_hosts

LOOPBACK = "127.0.0.1"
KEY_VARIABLE = "SWARMCAST_API_KEY"
OPT_OUT_VARIABLE = "SWARMCAST_ALLOW_NO_KEY"
SHORTEST_KEY = 16


def check_host(host: str) -> str:
    """The IP address to bind. Raises SettingsError if that would open the service to others by accident."""
    address = LOOPBACK if host == "localhost" else host
    if not is_address(address):
        raise SettingsError(f"--host: {host!r} is not an IP address. Give one, such as {LOOPBACK}.")
    # A misspelt list of hosts must fail here, once, and not later in every worker.
    listed_hosts()
    if api_key() is None and not is_loopback(address) and not is_opted_out():
        raise SettingsError(
            f"Listening on {address} lets other machines ask for forecasts. Set {KEY_VARIABLE} to a secret of at least "
            f"{SHORTEST_KEY} characters, or set {OPT_OUT_VARIABLE}=1 if something else guards the service."
        )
    return address


def api_key() -> str | None:
    key = os.environ.get(KEY_VARIABLE, "").strip()
    if key and (len(key) < SHORTEST_KEY or not key.isascii() or not key.isprintable()):
        raise SettingsError(
            f"{KEY_VARIABLE} must be at least {SHORTEST_KEY} printable ASCII characters. "
            "`openssl rand -hex 24` makes such a key."
        )
    return key or None


def is_opted_out() -> bool:
    return os.environ.get(OPT_OUT_VARIABLE, "").lower() in ("1", "true", "yes")


def is_loopback(address: str) -> bool:
    try:
        parsed = ipaddress.ip_address(address)
    except ValueError:
        return False
    return (getattr(parsed, "ipv4_mapped", None) or parsed).is_loopback
