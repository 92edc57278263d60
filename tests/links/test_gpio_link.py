"""A test machine has no GPIO chip, so a pipe stands in for the kernel's request. The rest of gpiod is real."""

import asyncio
import contextlib
import os
import select

import gpiod
import pytest
from gpiod.line import Bias, Edge, Value

from support import driver


class Request(contextlib.AbstractContextManager):
    def __init__(self, chip, config, consumer):
        self.chip, self.config, self.is_released = chip, config, False
        self.fd, self.edges = os.pipe()

    def __exit__(self, *_):
        self.is_released = True
        os.close(self.fd)

    def get_value(self, line):
        return Value.INACTIVE

    def wait_edge_events(self, timeout):
        return bool(select.select([self.fd], [], [], timeout)[0])

    def read_edge_events(self):
        if not (kinds := os.read(self.fd, 64)):
            raise OSError("No such device")
        return [gpiod.EdgeEvent(kind, 0, 17, 0, 0) for kind in kinds]


def link(**options):
    decoder = driver("gpio", line=17, **options)
    return decoder.link(decoder.settings)


def test_the_first_level_and_each_edge_are_read_until_the_chip_goes(monkeypatch):
    requests, heard = [], bytearray()
    monkeypatch.setattr(gpiod, "request_lines", lambda *a, **k: requests.append(Request(*a, **k)) or requests[-1])

    async def session(line):
        with contextlib.closing(line):
            await line.open()
            listening = asyncio.create_task(line.listen(heard.extend))
            await asyncio.sleep(0)
            kinds = gpiod.EdgeEvent.Type
            os.write(requests[0].edges, bytes([kinds.RISING_EDGE.value, kinds.FALLING_EDGE.value]))
            os.close(requests[0].edges)
            await listening

    with pytest.raises(OSError, match="No such device"):
        asyncio.run(session(link(pull="up")))
    [request] = requests
    assert (heard, request.chip, request.is_released) == (b"0\n1\n0\n", "/dev/gpiochip0", True)
    assert (request.config[17].bias, request.config[17].edge_detection) == (Bias.PULL_UP, Edge.BOTH)


def test_an_absent_chip_is_an_error_that_is_retried(tmp_path):
    with contextlib.closing(link(port=str(tmp_path / "gpiochip9"))) as line, pytest.raises(FileNotFoundError):
        asyncio.run(line.open())
