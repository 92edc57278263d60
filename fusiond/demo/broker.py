"""An MQTT broker inside this process, on loopback."""

import contextlib
import logging
import socket
from collections.abc import AsyncIterator

from amqtt.broker import Broker

from fusiond.address import NetworkAddress
from fusiond.errors import UserError

LOOPBACK = "127.0.0.1"


@contextlib.asynccontextmanager
async def embedded_broker(port: int | None = None) -> AsyncIterator[NetworkAddress]:
    """On a free port, unless one is given."""
    try:
        with socket.create_server((LOOPBACK, port or 0)) as probe:
            address = NetworkAddress("mqtt", LOOPBACK, probe.getsockname()[1])
    except OSError:
        raise UserError(f"cannot listen on port {port}; choose another with --mqtt-port") from None
    for chatty in ("amqtt", "transitions"):
        logging.getLogger(chatty).setLevel(logging.CRITICAL)
    broker = Broker(
        {
            "listeners": {"default": {"type": "tcp", "bind": f"{LOOPBACK}:{address.port}"}},
            "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
        }
    )
    await broker.start()
    try:
        yield address
    finally:
        await broker.shutdown()
