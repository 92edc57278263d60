"""Hi-Link LD2410, LD2410B and LD2410C microwave presence radars: basic and engineering reports.

Reports have no checksum, so every fixed byte is checked. The state already includes the device's own hold time.
"""

import struct
from collections import Counter
from collections.abc import Iterator

from pydantic import Field

from fusiond.driver import Connection, Driver, Encoder, Frame, SourceSettings
from fusiond.framing import BinaryFramer
from fusiond.samples import Detection, Echo
from fusiond.schema import Rate

_BASIC, _ENGINEERING = b"\x02\xaa", b"\x01\xaa"
_END = b"\x55\x00"
_TARGETS = struct.Struct("<BHBHBH")  # State; moving cm and energy; still cm and energy; detection cm.
_MOVING, _STILL = 1, 2
_CALIBRATION_STATES = (4, 5, 6)
_MAX_PAYLOAD = 64


def _framer(errors: Counter[str]) -> BinaryFramer:
    return BinaryFramer(errors, b"\xf4\xf3\xf2\xf1", b"\xf8\xf7\xf6\xf5", _MAX_PAYLOAD)


class Ld2410Settings(SourceSettings):
    baud: int = Field(256_000, ge=50, le=12_000_000, description="The speed of a serial port.")
    rate_hz: Rate | None = Field(10.0, description="Reports a second.")


class Ld2410Encoder(Encoder[Ld2410Settings]):
    """Writes basic reports. The state follows from which distances the echo has."""

    def encode(self, frame: Frame) -> bytes:
        echo = next((sample for sample in frame.samples if isinstance(sample, Echo)), Echo())
        moving_cm, still_cm = (round(100 * (m or 0.0)) for m in (echo.moving_distance_m, echo.still_distance_m))
        state = _MOVING * (echo.moving_distance_m is not None) + _STILL * (echo.still_distance_m is not None)
        energies = echo.moving_energy or 0, echo.still_energy or 0
        targets = _TARGETS.pack(state, moving_cm, energies[0], still_cm, energies[1], moving_cm or still_cm)
        return _framer(Counter()).wrap(_BASIC + targets + _END)


class Ld2410(Driver[Ld2410Settings]):
    """Hi-Link LD2410 microwave presence radar"""

    settings_type = Ld2410Settings
    encoder_type = Ld2410Encoder
    provides = (Detection, Echo)

    def __init__(self, settings: Ld2410Settings, connection: Connection | None = None) -> None:
        super().__init__(settings, connection)
        self._frames = _framer(self.errors)

    def decode(self, data: bytes, now: float) -> Iterator[Frame]:
        for payload in self._frames.feed(data):
            is_whole = len(payload) >= len(_BASIC) + _TARGETS.size + len(_END)
            if is_whole and payload.startswith((_BASIC, _ENGINEERING)) and payload.endswith(_END):
                yield self._report(payload)
            else:
                self.errors["garbage"] += 1

    def _report(self, payload: bytes) -> Frame:
        state, moving_cm, moving_energy, still_cm, still_energy, _ = _TARGETS.unpack_from(payload, len(_BASIC))
        if state > _MOVING + _STILL:
            if state not in _CALIBRATION_STATES:
                self.errors["bad_field"] += 1
            return Frame([Detection()])
        echo = Echo(  # A distance can be non-zero when there is no such target.
            moving_distance_m=moving_cm / 100 if state & _MOVING else None,
            moving_energy=moving_energy,
            still_distance_m=still_cm / 100 if state & _STILL else None,
            still_energy=still_energy,
        )
        return Frame([Detection(presence=int(state > 0)), echo])
