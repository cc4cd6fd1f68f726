"""Lets an error response reach a caller that is still sending its body.

Closing a connection with unread bytes resets it. A client that sends everything before it reads, as urllib does, would
then get a broken pipe in place of the status and Retry-After.
"""

import asyncio
from contextlib import suppress
from http import HTTPStatus

from starlette.types import ASGIApp, Message, Receive, Scope, Send

DRAIN_SECONDS = 20


class DrainRefusedBody:
    """Sends the whole error response at once, but ends it only after reading and discarding the rest of the body."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        is_unread, is_refusal = True, False

        async def read() -> Message:
            nonlocal is_unread
            message = await receive()
            is_unread = message.get("more_body", False)
            return message

        async def write(message: Message) -> None:
            nonlocal is_refusal
            if message["type"] == "http.response.start":
                # After a timeout there is nothing to wait for.
                is_refusal = (
                    message["status"] >= HTTPStatus.BAD_REQUEST and message["status"] != HTTPStatus.REQUEST_TIMEOUT
                )
            elif is_refusal and is_unread and not message.get("more_body"):
                await send({**message, "more_body": True})
                with suppress(TimeoutError):
                    async with asyncio.timeout(DRAIN_SECONDS):
                        while is_unread:
                            await read()
                message = {"type": "http.response.body"}
            await send(message)

        await self._app(scope, read, write)
