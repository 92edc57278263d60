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
    """When a queue is full its oldest packet is dropped. What is dropped is counted.

    While the broker is away, a stream keeps only its newest packet, and a state keeps its changes in order.
    """

    def __init__(self) -> None:
        self.dropped = 0
        self.has_packets = asyncio.Event()
        self._is_connected = False
        self._streamed: deque[Packet] = deque(maxlen=MAX_STREAMED)
        self._states: deque[Packet] = deque(maxlen=MAX_STATES)
        self._latest_states: dict[str, Packet] = {}
        self._parked: dict[str, Packet] = {}  # Each stream's newest packet, while the broker is away.

    def __len__(self) -> int:
        return len(self._streamed) + len(self._states) + len(self._parked)

    def put(self, packet: Packet) -> None:
        if packet.retained:
            self._latest_states[packet.topic] = packet
        if self._is_connected or (packet.retained and packet.is_news):
            self._append(packet)
        elif not packet.retained:
            self.dropped += packet.topic in self._parked
            self._parked[packet.topic] = packet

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
        self._is_connected = True
        for packet in self._parked.values():
            self._append(packet)
        self._parked.clear()
        last_queued = {packet.topic: packet for packet in self._states}
        for topic, packet in self._latest_states.items():
            if last_queued.get(topic) is not packet:
                self._append(packet)

    def disconnected(self) -> None:
        self._is_connected = False
        while self._streamed:
            self.put(self._streamed.popleft())

    def _append(self, packet: Packet) -> None:
        queue = self._states if packet.retained else self._streamed
        self.dropped += len(queue) == queue.maxlen
        queue.append(packet)
        self.has_packets.set()
