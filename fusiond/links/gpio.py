"""One line of a GPIO chip, as a stream of `0` and `1` lines: at each edge, and once a second to show that it lives."""

import asyncio
import contextlib
from datetime import timedelta

import gpiod
from gpiod.line import Bias, Direction, Edge, Value

from fusiond.links.base import Deliver, DescriptorLink

REPEAT_S = 1.0
_BIASES = {"up": Bias.PULL_UP, "down": Bias.PULL_DOWN, "none": Bias.DISABLED, None: Bias.AS_IS}


class GpioLink(DescriptorLink):
    _request: gpiod.LineRequest

    def __init__(self, chip: str, line: int, pull: str | None, debounce_s: float) -> None:
        self.name = f"{chip} line {line}"
        self._chip, self._line = chip, line
        self._held = contextlib.ExitStack()
        self._settings = gpiod.LineSettings(
            direction=Direction.INPUT,
            edge_detection=Edge.BOTH,
            bias=_BIASES[pull],
            debounce_period=timedelta(seconds=debounce_s),
        )

    async def open(self) -> None:
        try:
            request = gpiod.request_lines(self._chip, {self._line: self._settings}, consumer="fusiond")
        except PermissionError as error:
            raise OSError('permission denied; add the user to the group that owns the chip, often "gpio"') from error
        except ValueError as error:
            raise OSError(f"{error}; list the chip's lines with gpioinfo") from error
        self._request = self._held.enter_context(request)

    async def listen(self, deliver: Deliver) -> None:
        edges = asyncio.create_task(super().listen(deliver))
        try:
            while not edges.done():
                if not self._request.wait_edge_events(0):  # The level must not overtake the edges that led to it.
                    deliver(b"%d\n" % (self._request.get_value(self._line) is Value.ACTIVE))
                await asyncio.wait([edges], timeout=REPEAT_S)
            edges.result()
        finally:
            edges.cancel()
            await asyncio.wait([edges])

    def read(self) -> bytes:
        events = self._request.read_edge_events()
        return b"".join(b"%d\n" % (event.event_type is event.Type.RISING_EDGE) for event in events)

    def fileno(self) -> int:
        return self._request.fd

    def write(self, data: bytes) -> None:
        pass

    def close(self) -> None:
        self._held.close()
