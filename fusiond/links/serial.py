"""A serial port or pseudo-terminal, 8N1."""

import contextlib
import errno
import os
import termios

import serial

from fusiond.links.base import DescriptorLink

_CAUSES = {
    errno.ENOENT: "no such device; plug it in, or look for it in /dev/serial/by-id",
    errno.EACCES: 'permission denied; add the user to "dialout"',
    errno.EAGAIN: "another program holds it; stop that one",
    errno.EBUSY: "another program holds it; stop that one",
}


class SerialLink(DescriptorLink):
    opens_mid_frame = True

    def __init__(self, path: str, baud: int) -> None:
        self.name = path
        self._port = serial.Serial(baudrate=baud, timeout=0, exclusive=True)
        self._port.port = path

    async def open(self) -> None:
        try:
            self._port.open()
        except (OSError, ValueError, termios.error) as error:
            if code := getattr(error, "errno", None):
                raise OSError(_CAUSES.get(code) or os.strerror(code)) from error
            cause = f"not a serial port that runs at {self._port.baudrate} baud; for a file, write file://PATH"
            raise OSError(cause) from error
        with contextlib.suppress(OSError, ValueError):  # Only some adapters have it; FTDI's otherwise adds 16 ms.
            self._port.set_low_latency_mode(True)

    def fileno(self) -> int:
        return self._port.fileno()

    def close(self) -> None:
        with contextlib.suppress(OSError, termios.error):  # With output pending, the kernel's close would block.
            if self._port.is_open and self._port.out_waiting:
                self._port.reset_output_buffer()
        with contextlib.suppress(OSError):
            self._port.close()
