"""A room that one person visits, and what its door contact, PIR and presence radar make of that."""

import bisect
import itertools
from dataclasses import dataclass

import numpy as np

from fusiond.samples import Detection, Echo, Sample

_VISITS = 100  # Then the same ones repeat.
_FIRST_ENTRY_S = 5.0
_WALK_S = 6.0
_DOOR_S = 2.0
_DOOR_M, _SEAT_M = 4.0, 1.5
_PIR_HOLD_S, _RADAR_HOLD_S = 3.0, 5.0
_STIR_S, _STIR_EVERY_S = 1.0, 120.0
_FADE_S, _FADE_EVERY_S = 25.0, 900.0  # The radar loses a person who keeps very still.


@dataclass(frozen=True, slots=True)
class _Visit:
    enter: float
    leave: float
    stirs: list[float]
    fades: list[float]

    def is_moving(self, t: float, hold_s: float = 0.0) -> bool:
        walks = (start <= t < start + _WALK_S + hold_s for start in (self.enter, self.leave - _WALK_S))
        return any(walks) or any(start <= t < start + _STIR_S + hold_s for start in self.stirs)


class Cabin:
    """`stay_s` is the mean length of a visit and of the time between two; at least 30 s."""

    def __init__(self, rng: np.random.Generator, stay_s: float = 45.0) -> None:
        self._rng = rng
        times = list(itertools.accumulate(rng.uniform(0.5, 1.5, 2 * _VISITS) * stay_s, initial=_FIRST_ENTRY_S))
        self._cycle_s = times.pop()

        def moments(start: float, end: float, every_s: float) -> list[float]:
            return list(rng.uniform(start + _WALK_S, end - _WALK_S, rng.poisson((end - start) / every_s)))

        self._visits = [
            _Visit(enter, leave, moments(enter, leave, _STIR_EVERY_S), moments(enter, leave, _FADE_EVERY_S))
            for enter, leave in zip(times[::2], times[1::2], strict=True)
        ]

    def is_occupied(self, t: float) -> bool:
        t, visit = self._visit(t)
        return bool(visit.enter <= t < visit.leave)

    def door(self, t: float) -> list[Sample]:
        t, visit = self._visit(t)
        return [Detection(door_open=int(min(abs(t - visit.enter), abs(t - visit.leave)) < _DOOR_S))]

    def pir(self, t: float) -> list[Sample]:
        t, visit = self._visit(t)
        return [Detection(motion=int(visit.is_moving(t, _PIR_HOLD_S)))]

    def radar(self, t: float) -> list[Sample]:
        t, visit = self._visit(t)
        noise = self._rng.integers(0, 8, 2).tolist()
        echo = Echo(moving_energy=noise[0], still_energy=noise[1])
        from_door = min(1.0, max(0.0, min(t - visit.enter, visit.leave - t) / _WALK_S))
        distance_m = _DOOR_M + (_SEAT_M - _DOOR_M) * from_door + self._rng.normal(0, 0.05)
        if visit.is_moving(t):
            echo.moving_distance_m, echo.moving_energy = distance_m, 70 + noise[0]
        is_faded = any(start <= t < start + _FADE_S for start in visit.fades)
        if visit.enter <= t < visit.leave + _RADAR_HOLD_S and not is_faded:
            echo.still_distance_m, echo.still_energy = distance_m, 45 + noise[1]
        return [echo]

    def _visit(self, t: float) -> tuple[float, _Visit]:
        """The time within the cycle, and the last visit that has begun."""
        t %= self._cycle_s
        return t, self._visits[max(0, bisect.bisect(self._visits, t + _DOOR_S, key=lambda visit: visit.enter) - 1)]
