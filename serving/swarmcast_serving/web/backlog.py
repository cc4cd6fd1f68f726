"""Bounds the forecast requests that a worker holds, from their first byte to their answer."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

RETRY_SECONDS = 5


class BusyError(Exception):
    """The worker has no room for the request now."""


class Backlog:
    """Counts requests and the bytes of their bodies. Only the event loop uses it, so it needs no lock."""

    def __init__(self, max_requests: int = 256, max_bytes: int = 320_000_000) -> None:
        self._max_requests, self._max_bytes = max_requests, max_bytes
        self._requests = self._bytes = 0

    @contextmanager
    def slot(self) -> Iterator[Callable[[int], None]]:
        """Yields a function that reserves room for a body of at least so many bytes. Both raise BusyError."""
        if self._requests >= self._max_requests:
            raise BusyError(f"{self._requests:,} requests are waiting already")
        reserved = 0

        def reserve(size: int) -> None:
            nonlocal reserved
            if size <= reserved:
                return
            others = self._bytes - reserved
            # At most half of what is free, so that large requests always leave room for small ones.
            if 2 * size > self._max_bytes - others:
                raise BusyError(f"requests of {others:,} bytes are waiting already")
            self._bytes, reserved = others + size, size

        self._requests += 1
        try:
            yield reserve
        finally:
            self._requests -= 1
            self._bytes -= reserved
