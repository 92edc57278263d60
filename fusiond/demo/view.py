"""A table of each estimate beside its truth, made from the MQTT messages alone."""

import json
import math
import os
import shutil
from collections.abc import Callable
from typing import Any, TextIO

from fusiond.sim.scene import Truth

_REDRAW_S, _REPRINT_S = 0.1, 2.0
_CLEAR, _HOME, _ERASE_LINE, _ERASE_BELOW = "\x1b[2J", "\x1b[H", "\x1b[2K", "\x1b[J"


class View:
    """On a terminal it is redrawn in place. Anywhere else it is printed again, less often and as plain text."""

    def __init__(self, truth_at: Callable[[float], Truth], unix_start: float, heading: list[str], out: TextIO) -> None:
        self._truth_at, self._unix_start, self._out = truth_at, unix_start, out
        self._latest: dict[str, Any] = dict.fromkeys([*truth_at(0), "health"])
        self._is_terminal = out.isatty() and os.environ.get("TERM") != "dumb"
        self._heading, self._has_drawn = [*heading, ""], False
        print(*self._heading, sep="\n", file=out, flush=True)
        self.period_s = _REDRAW_S if self._is_terminal else _REPRINT_S

    def take(self, topic: str, payload: bytes) -> None:
        """`topic` is the part below the node."""
        if topic in self._latest:
            self._latest[topic] = json.loads(payload)

    def draw(self, now: float) -> None:
        lines, is_first, self._has_drawn = self.lines(now), not self._has_drawn, True
        if self._is_terminal:
            columns, rows = shutil.get_terminal_size()
            heading = [line[at : at + columns] for line in self._heading for at in range(0, len(line) + 1, columns)]
            shown = [*heading[: max(0, rows - 1 - len(lines))], *(line[: columns - 1] for line in lines)][: rows - 1]
            self._out.write(
                _CLEAR * is_first + _HOME + "".join(f"{_ERASE_LINE}{line}\n" for line in shown) + _ERASE_BELOW
            )
        else:
            self._out.write("\n".join(lines) + "\n\n")
        self._out.flush()

    def lines(self, now: float) -> list[str]:
        """`now` is the scene's time."""
        truths = self._truth_at(now)
        wide, narrow = 1 + max(map(len, truths)), 1 + max(len(key) for values in truths.values() for key in values)
        lines = [f"{f'after {now:.0f} s':{wide + narrow}}{'estimate':>9}{'sigma':>8}{'truth':>9}{'error':>8}  quality"]
        for topic, present in truths.items():
            payload = self._latest[topic] or {"quality": "waiting"}
            quality = " ".join([payload["quality"], *payload.get("reasons", ())])
            # A stream is compared with the truth at its own time; a state has to be true now.
            then = self._truth_at(payload["t"] - self._unix_start)[topic] if "t" in payload else present
            for key, truth in present.items():
                cells = _state(payload, key, truth) if isinstance(truth, bool) else _number(payload, key, then[key])
                lines.append(f"{topic:{wide}}{key:{narrow}}{cells}  {quality}")
        sources = (self._latest["health"] or {}).get("sources", {})
        return [*lines, "sources: " + ", ".join(f"{name} {source['state']}" for name, source in sources.items())]


def _number(payload: dict[str, Any], key: str, truth: float) -> str:
    name, _, unit = key.rpartition("_")
    value, sigma = payload.get(key), payload.get(f"{name}_sigma_{unit}")
    if value is None or sigma is None:
        return f"{'-':>9}{'-':>8}{truth:9.2f}{'-':>8}"
    error = math.remainder(value - truth, 360) if unit == "deg" else value - truth
    return f"{value:9.2f}{sigma:8.2f}{truth:9.2f}{error:+8.2f}"


def _state(payload: dict[str, Any], key: str, truth: bool) -> str:
    words = {True: "yes", False: "no", None: "-"}
    chance = "-" if payload.get("probability") is None else f"p={payload['probability']:.2f}"
    return f"{words[payload.get(key)]:>9}{chance:>8}{words[truth]:>9}{'':8}"
