"""Tells a turn or a change of speed from the waves, by the horizontal acceleration alone."""

import math
from collections import deque

from fusiond.estimators.ship.passage import Lags
from fusiond.samples import GRAVITY_MPS2

_SIGMAS = 3.5  # Low, as a false alarm costs hundredths of a degree and a missed manoeuvre a whole one.
_FIRST_MPS2, _LEAST_MPS2 = 0.02, 0.004
_MEMORY_S = 120.0
_SLOWER_WHILE_ON = 10.0  # A rising sea must still be learned, or it would pass for an endless manoeuvre.
_HOLD_S = 5.0
_WARM_UP_S = 15.0  # Starting in the middle of a wave leaves a bump in the smoothed acceleration.
_LEARNING_DELAY_S = 20.0  # Or the limit would rise with the manoeuvre that it is meant to catch.


class ManoeuvreDetector:
    """Waves leave little of a smoothed acceleration, and how much is learned. A manoeuvre leaves all of itself."""

    def __init__(self) -> None:
        self.is_on = False
        self._lags = Lags(0j)
        self._variance = _FIRST_MPS2**2
        self._seen_at, self._age_s = -math.inf, 0.0
        self._unlearned: deque[float] = deque()

    def take(self, t: float, step_s: float, acceleration: complex, tilt_variance: float) -> None:
        square = abs(self._lags.take(step_s, acceleration)[-1]) ** 2
        self._age_s += step_s
        if self._age_s < _WARM_UP_S:
            return
        limit = _SIGMAS**2 * (self._variance + GRAVITY_MPS2**2 * tilt_variance / 4)
        if square > limit:
            self._seen_at = t
        self.is_on = t - self._seen_at < _HOLD_S
        self._unlearned.append(min(max(square, _LEAST_MPS2**2), limit))
        if len(self._unlearned) * step_s > _LEARNING_DELAY_S:
            is_suspect = t - self._seen_at < _LEARNING_DELAY_S + 2 * _HOLD_S
            weight = step_s / _MEMORY_S / (_SLOWER_WHILE_ON if is_suspect else 1)
            self._variance += weight * (self._unlearned.popleft() - self._variance)
