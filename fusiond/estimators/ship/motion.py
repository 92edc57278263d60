"""A Kalman filter for one motion of the hull, which tunes itself to the sea.

The state moves in fixed steps. A reading between two steps is compared with the state carried to its own time, so
readings may come at any rate, evenly or not.
"""

import math

import numpy as np

from fusiond.estimators.ship.modes import STEP_S, Modes
from fusiond.estimators.ship.sea import Channel, Sea
from fusiond.numerics.cadence import Cadence
from fusiond.numerics.kalman import Kalman

SETTLING_S = 60.0
_FIRST_FIT_S = 20.0
_REFIT_S = 10.0
_MIN_READINGS_TO_FIT = 20
_STEP_END_S = STEP_S + 1e-4  # With room for the rounding of Unix times.
_MAX_COAST_S = 10.0  # After this long without a reading, the waves' phases are lost.
_MAX_LOOK_BACK_S = 0.3
_SPIKE_SIGMAS = 8.0
_MAX_SPIKES_IN_A_ROW = 2  # More than this is the sea, not the sensor.
_SURPRISE_MEMORY_S = 3.0
_UNSETTLING_SURPRISE = 4.0


class MotionFilter:
    """Its surprise is the recent mean square of the innovations' ratios, which is 1 while the sea is as learned.

    A rising sea cannot wait for the next fit of the spectrum, so surprise scales the process noise and the sigmas.
    """

    _filter: Kalman
    _surprise: float
    _spikes: int

    def __init__(self, modes: Modes, channel: Channel) -> None:
        self._modes, self._channel = modes, channel
        self._sea = Sea(modes, channel)
        self._cadence = Cadence()
        self.source: str | None = None
        """Where the last reading came from, unless that has been lost."""
        self._restart(0.0, 0.0)

    def is_fresh(self, t: float) -> bool:
        return self.source is not None and t - self._cadence.last < min(self._cadence.limit_s, _MAX_COAST_S)

    def is_settled(self) -> bool:
        return self._cadence.last - self._start >= SETTLING_S and self._surprise < _UNSETTLING_SURPRISE

    @property
    def offset(self) -> float:
        return float(self._filter.state[-1])

    def correct(self, t: float, source: str, reading: float, acceleration_gain: float) -> bool:
        """Take in a reading. Return False if it was rejected, as a spike or as too late."""
        elapsed_s = t - self._cadence.last
        if elapsed_s < -STEP_S:
            return False
        if elapsed_s > _MAX_COAST_S:
            self._restart(t, reading * self._channel.displacement_gain)
        boost = max(1.0, self._surprise)
        while self._ahead_s(t) > _STEP_END_S:
            self._filter.predict(self._modes.transition, self._noise * boost)
            self._step += 1
        displacement, _, acceleration = self._modes.motion(self._ahead_s(t))
        jacobian = self._channel.displacement_gain * displacement + acceleration_gain * acceleration
        jacobian[-1] = 1.0
        innovation = self._filter.correct(
            residual=reading - float(jacobian @ self._filter.state),
            jacobian=jacobian,
            variance=self._sea.noise_variance + self._ripple * boost,
            gate=_SPIKE_SIGMAS * math.sqrt(boost) if self._spikes < _MAX_SPIKES_IN_A_ROW else math.inf,
        )
        if not innovation.accepted:
            self._spikes += 1
            return False
        if abs(innovation.ratio) < _SPIKE_SIGMAS:
            self._spikes = 0
        weight = min(0.1, max(0.0, elapsed_s) / _SURPRISE_MEMORY_S)
        self._surprise += weight * (innovation.ratio**2 - self._surprise)
        self.source = source
        self._cadence.mark(t)
        self._learn(t, reading)
        return True

    def predict(self, t: float) -> list[float]:
        """Displacement, rate and acceleration of the waves at `t`, without the offset."""
        state, ahead_s = self._filter.state, max(self._ahead_s(t), -_MAX_LOOK_BACK_S)
        while ahead_s > 2 * STEP_S:
            state, ahead_s = self._modes.transition @ state, ahead_s - STEP_S
        return (self._modes.motion(ahead_s) @ state).tolist()

    def estimate(self, t: float) -> tuple[list[float], list[float]]:
        """Displacement, rate and acceleration at `t`, and their sigmas. The offset counts if it is a displacement."""
        coasting, ahead_s = Kalman(self._filter.state, self._filter.covariance), self._ahead_s(t)
        while ahead_s > _STEP_END_S:
            coasting.predict(self._modes.transition, self._noise)
            ahead_s -= STEP_S
        rows = self._modes.motion(max(ahead_s, -_MAX_LOOK_BACK_S))
        rows[0, -1] = self._channel.displacement_gain
        sigmas = coasting.sigmas(rows) * math.sqrt(max(1.0, self._surprise))
        return (rows @ coasting.state).tolist(), sigmas.tolist()

    def _restart(self, t: float, offset: float) -> None:
        """Forget the state, but not what has been learned of the sea."""
        self._start, self._step, self._refit_at = t, 0, t + _FIRST_FIT_S
        self._spikes, self._surprise, self._readings = 0, 1.0, 0
        self._filter = Kalman(
            np.append(np.zeros(self._modes.size - 1), offset),
            self._modes.covariance(self._sea.variances, self._channel.offset_sigma**2),
        )
        self._sea.forget_readings()
        self._retune()

    def _learn(self, t: float, reading: float) -> None:
        self._sea.record(self._step, t - self._start, reading)
        self._readings += 1
        if t >= self._refit_at and self._readings >= _MIN_READINGS_TO_FIT:
            self._refit_at = t + _REFIT_S
            self._sea.refit()
            self._retune()

    def _retune(self) -> None:
        self._noise = self._modes.noise(self._sea.variances, self._sea.drift)
        # The model's force jumps at each step, and a real one does not. Readings are trusted no finer than that
        # ripple: above the axes, a filter that looks for it diverges.
        displacement, _, acceleration = self._modes.motion(STEP_S)
        row = self._channel.displacement_gain * displacement + self._channel.acceleration_gain * acceleration
        self._ripple = float(row @ self._noise @ row)

    def _ahead_s(self, t: float) -> float:
        return t - self._start - self._step * STEP_S
