"""The interface of a link, and the part that all links with a pollable descriptor share."""

import asyncio
import contextlib
import os
from abc import ABC, abstractmethod
from collections.abc import Callable

READ_BYTES = 65_536

Deliver = Callable[[bytes], None]


class Link(ABC):
    """Opened, listened to and closed, any number of times. Every failure is an OSError, and is retried."""

    name: str
    """Its address, for messages."""

    @abstractmethod
    async def open(self) -> None: ...

    @abstractmethod
    async def listen(self, deliver: Deliver) -> None:
        """Hand over bytes as they arrive, until the link fails."""

    @abstractmethod
    def close(self) -> None:
        """Release everything at once. It is also called after an `open` that failed or was cancelled."""

    def write(self, data: bytes) -> None:  # noqa: B027
        """Send what can be sent without waiting. A link that only reads drops it."""


class DescriptorLink(Link):
    @abstractmethod
    def fileno(self) -> int: ...

    def read(self) -> bytes:
        """Called when the descriptor is ready, so that an empty read means that the other end has gone."""
        if data := os.read(self.fileno(), READ_BYTES):
            return data
        raise ConnectionError("the other end has gone")

    def write(self, data: bytes) -> None:
        with contextlib.suppress(OSError):  # A lost link shows itself to the reader.
            os.write(self.fileno(), data)

    async def listen(self, deliver: Deliver) -> None:
        loop, descriptor = asyncio.get_running_loop(), self.fileno()
        failure: asyncio.Future[None] = loop.create_future()

        def on_ready() -> None:
            try:
                if data := self.read():
                    deliver(data)
            except BlockingIOError:
                pass
            except Exception as error:
                if not failure.done():
                    failure.set_exception(error)

        loop.add_reader(descriptor, on_ready)
        try:
            await failure
        finally:
            loop.remove_reader(descriptor)
