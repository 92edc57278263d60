"""The hull's slow motion over the ground, from GNSS velocity with the waves filtered out.

Horizontal vectors are complex numbers: north + i east, or forward + i right.
"""

import math

from fusiond.numerics.cadence import Cadence

_STAGE_S = 3.0  # Three such lags leave a twentieth of the waves, and are nine seconds late.
_UNDER_WAY_MPS = 1.0
_WAVE_RESIDUE_MPS2 = 0.06  # An acceleration well below this is more likely left over from the waves.


class Lags:
    """A low-pass filter of three first-order stages."""

    def __init__(self, value: complex) -> None:
        self.stages = [value] * 3

    def take(self, step_s: float, value: complex) -> list[complex]:
        weight = 1 - math.exp(-max(0.0, step_s) / _STAGE_S)
        for index, stage in enumerate(self.stages):
            self.stages[index] = value = stage + weight * (value - stage)
        return self.stages


class Passage:
    def __init__(self) -> None:
        self.cadence = Cadence()
        self._lags = Lags(0j)

    def take(self, t: float, velocity: complex) -> None:
        if self.cadence.is_fresh(t):
            self._lags.take(t - self.cadence.last, velocity)
        else:
            self._lags = Lags(velocity)
        self.cadence.mark(t)

    def is_under_way(self, t: float) -> bool:
        return self.cadence.is_fresh(t) and abs(self._lags.stages[-1]) > _UNDER_WAY_MPS

    def acceleration(self, t: float, heading_rad: float | None) -> complex:
        """Forward and to the right. With no heading, the bow is taken to point along the track."""
        if not self.is_under_way(t):
            return 0j
        _, newer, older = self._lags.stages
        interval_s = self.cadence.interval_s or 1.0
        lag_s = interval_s / math.expm1(min(interval_s / _STAGE_S, 10.0))
        track = newer + older or older
        acceleration = (newer - older) / lag_s * abs(track) / track
        if heading_rad is not None and (track * complex(math.cos(heading_rad), -math.sin(heading_rad))).real < 0:
            acceleration = -acceleration  # Going astern.
        return acceleration * abs(acceleration) ** 4 / (abs(acceleration) ** 4 + _WAVE_RESIDUE_MPS2**4)
