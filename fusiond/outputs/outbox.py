"""The bounded queue between the pipeline and the broker."""

import asyncio
from collections import deque
from dataclasses import dataclass

MAX_STREAMED = 1000
MAX_STATES = 1000


@dataclass(frozen=True, slots=True)
class Packet:
    topic: str
    payload: bytes
    retained: bool = False
    """A state, sent retained with QoS 1. Other packets are streams, sent with QoS 0."""
    is_news: bool = False


class Outbox:
    """When a queue is full its oldest packet is dropped. Whatever is never sent is counted in `dropped`.

    While the broker is away, a stream keeps only its newest packet, and a state keeps its changes in order.
    """

    def __init__(self) -> None:
        self.dropped = 0
        self.has_packets = asyncio.Event()
        self.is_connected = False
        self._streamed: deque[Packet] = deque(maxlen=MAX_STREAMED)
        self._states: deque[Packet] = deque(maxlen=MAX_STATES)
        self._latest_states: dict[str, Packet] = {}

    def __len__(self) -> int:
        return len(self._streamed) + len(self._states)

    def put(self, packet: Packet) -> None:
        if packet.retained:
            self._latest_states[packet.topic] = packet
            if not (self.is_connected or packet.is_news):
                return
        self._append(packet)

    def take(self) -> Packet | None:
        queue = self._states or self._streamed
        if queue:
            return queue.popleft()
        self.has_packets.clear()
        return None

    def put_back(self, packet: Packet) -> None:
        """Sending failed. A state is tried again; a stream's packet will be too old."""
        if packet.retained and len(self._states) < MAX_STATES:
            self._states.appendleft(packet)
        else:
            self.dropped += 1

    def connected(self) -> None:
        """The broker may have lost what it retained, so each state is sent again after its queued changes."""
        self.is_connected = True
        newest = {packet.topic: packet for packet in self._streamed}
        self.dropped += len(self._streamed) - len(newest)
        self._streamed = deque(newest.values(), maxlen=MAX_STREAMED)
        last_queued = {packet.topic: packet for packet in self._states}
        for topic, packet in self._latest_states.items():
            if last_queued.get(topic) is not packet:
                self._append(packet)

    def disconnected(self) -> None:
        self.is_connected = False

    def _append(self, packet: Packet) -> None:
        queue = self._states if packet.retained else self._streamed
        self.dropped += len(queue) == queue.maxlen
        queue.append(packet)
        self.has_packets.set()
