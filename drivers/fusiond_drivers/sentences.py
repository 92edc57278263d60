"""Finds `$...*hh` sentences in a stream that may also hold binary data, noise and a logger's times."""

import functools
import operator
import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from fusiond.framing import LineFramer, logger_time

# Printable ASCII less the delimiters. With no checksum, only the end of the line shows that it is whole.
_SENTENCE = re.compile(rb'[$!]+([ "#%-)+-~]+)(?:\*([0-9A-Fa-f]{2})|$)')


class Sentence(NamedTuple):
    body: str
    """What stands between `$` and `*`."""
    is_checked: bool
    """It has a checksum, which holds."""
    logged_at: float | None


def checksum(body: bytes) -> int:
    return functools.reduce(operator.xor, body, 0)


def wrap(body: str) -> bytes:
    return f"${body}*{checksum(body.encode()):02X}\r\n".encode()


class SentenceReader:
    """Counts `bad_checksum`, and `garbage` for each line with other bytes, unless it begins with `ignored`."""

    def __init__(self, errors: Counter[str], ignored: bytes = b"#") -> None:
        self._errors = errors
        self._ignored = ignored
        self._lines = LineFramer(errors, keep_tail=True)

    def feed(self, data: bytes) -> Iterator[Sentence]:
        for line in self._lines.feed(data):
            unread, logged_at = len(line), None
            for match in _SENTENCE.finditer(line):
                if unread == len(line) and match.start():
                    logged_at = logger_time(line[: match.start()])
                    unread -= 0 if logged_at is None else match.start()
                unread -= len(match[0])
                if match[2] and int(match[2], 16) != checksum(match[1]):
                    self._errors["bad_checksum"] += 1
                else:
                    yield Sentence(match[1].decode(), bool(match[2]), logged_at)
            if unread and not line.startswith(self._ignored):
                self._errors["garbage"] += 1
