"""Jewell and Applied Geomechanics tiltmeters (Tuff Tilt Digital, MD900-T, D701, D711), in all four formats.

The device's X (east) axis is read as roll and its Y (north) axis as pitch.
"""

import math
import re
from collections import Counter
from collections.abc import Iterator
from typing import Literal

from pydantic import Field

from fusiond.driver import Connection, Driver, Encoder, Frame, SourceSettings
from fusiond.framing import LineFramer
from fusiond.samples import Inclination
from fusiond_drivers.sentences import SentenceReader, wrap

_ADDRESS = b"*9900"
_RADIANS_PER_UNIT = {"D": math.radians(1), "M": 1e-6}
_XDR = re.compile(r"(?:YXXDR|PASHS,XDR),A,([^,]*),([DM]),N,A,([^,]*),([DM]),E,C,([^,]*),C,.*")
_SIM = re.compile(r"([^,]*),([^,]*),([^,]*),N\d+")
_TRIMBLE = re.compile(r"P([-+\d.]+)R([-+\d.]+)")
_DECIMAL = re.compile(r" *[-+]?\d+\.\d+")


class JewellSettings(SourceSettings):
    unit: Literal["deg", "urad"] = Field("deg", description="The unit of the formats that name none.")
    send_setup: bool = Field(True, description="Ask for the fastest stream, at the start and after a silence.")


class JewellEncoder(Encoder[JewellSettings]):
    """A unit that was left streaming in its default format. It obeys XY, XYC0, XYC2, XYC-OFF, SO-SIM and SO-XDR."""

    def __init__(self, settings: JewellSettings) -> None:
        super().__init__(settings)
        self._commands = LineFramer(Counter())
        self._format = b"SO-SIM"
        self._stream = b"XYC0"
        self._reading = b""
        self._second: int | None = None

    def encode(self, frame: Frame) -> bytes:
        self._reading = b"".join(self._line(sample) for sample in frame.samples if isinstance(sample, Inclination))
        previous, self._second = self._second, math.floor(frame.unix_s or 0.0)
        is_due = self._stream == b"XYC0" or (self._stream == b"XYC2" and self._second != previous)
        return self._reading if is_due else b""

    def answer(self, data: bytes) -> bytes:
        reply = b""
        for line in self._commands.feed(data):
            if line.startswith(_ADDRESS):
                reply += line + b"\r\n"
                word = line.removeprefix(_ADDRESS)
                if word in (b"SO-SIM", b"SO-XDR"):
                    self._format = word
                elif word in (b"XYC0", b"XYC2", b"XYC-OFF"):
                    self._stream = word
                elif word == b"XY":
                    reply += self._reading
        return reply

    def _line(self, sample: Inclination) -> bytes:
        unit = _unit_letter(self.settings)
        x, y = (f"{(angle or 0.0) / _RADIANS_PER_UNIT[unit]:07.3f}" for angle in (sample.roll_rad, sample.pitch_rad))
        temperature = f"{sample.temperature_c or 0.0:07.3f}"
        if self._format == b"SO-XDR":
            return wrap(f"YXXDR,A,{y},{unit},N,A,{x},{unit},E,C,{temperature},C,T-N0000")
        return f"${x},{y},{temperature},N0000\r\n".encode()


class Jewell(Driver[JewellSettings]):
    """Jewell and Applied Geomechanics two-axis inclinometers"""

    settings_type = JewellSettings
    encoder_type = JewellEncoder
    provides = (Inclination,)

    def __init__(self, settings: JewellSettings, connection: Connection | None = None) -> None:
        super().__init__(settings, connection)
        self._reader = SentenceReader(self.errors, ignored=_ADDRESS)  # The device echoes each command.

    def setup(self) -> bytes:
        return _ADDRESS + b"XYC0\r\n" if self.settings.send_setup else b""

    def decode(self, data: bytes, now: float) -> Iterator[Frame]:
        default_unit = _unit_letter(self.settings)
        for body, is_checked, logged_at in self._reader.feed(data):
            if (match := _XDR.fullmatch(body)) and (is_checked or body.startswith("PASHS")):
                y, y_unit, x, x_unit, temperature = match.groups()
            elif match := _SIM.fullmatch(body):
                (x, y, temperature), x_unit, y_unit = match.groups(), default_unit, default_unit
            elif (match := _TRIMBLE.fullmatch(body)) and is_checked:
                (y, x), temperature, x_unit, y_unit = match.groups(), "", default_unit, default_unit
            else:
                self.errors["garbage"] += 1
                continue
            sample = Inclination(
                roll_rad=self._number(x, _RADIANS_PER_UNIT[x_unit]),
                pitch_rad=self._number(y, _RADIANS_PER_UNIT[y_unit]),
                temperature_c=self._number(temperature),
            )
            yield Frame([sample], logged_at)

    def finish(self) -> Iterator[Frame]:
        return self.decode(b"\n", 0.0)

    def _number(self, text: str, scale: float = 1.0) -> float | None:
        """Stricter than `float`, because the default format has no checksum: a lost point must not pass."""
        if _DECIMAL.fullmatch(text):
            return float(text) * scale
        if text:
            self.errors["bad_field"] += 1
        return None


def _unit_letter(settings: JewellSettings) -> str:
    return "M" if settings.unit == "urad" else "D"
