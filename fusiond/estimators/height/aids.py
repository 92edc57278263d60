"""The sensors that measure height, each with the states of its own errors."""

import math

from fusiond.estimators.height.track import UNKNOWN_M, ErrorModel, Track
from fusiond.numerics.cadence import Cadence

_GATE_SIGMAS = 5.0

_GNSS_MEMORY_S = 60.0
_GNSS_WHITE_SHARE = 0.2  # Of a fix's variance. The rest changes slowly, so averaging does not remove it.
_GNSS_RETRUST_S = 60.0

_BARO_NOISE_M = 0.7
_BARO_SCALE = ErrorModel(sigma=0.04, memory_s=6 * 3600)  # Air that is 10 K from standard stretches heights by 3.5%.
_BARO_OFFSET_SIGMA_M = 300.0


class Aid:
    """Remembers whether a sensor is in use, and since when it has been disbelieved."""

    def __init__(self, track: Track) -> None:
        self.cadence = Cadence()
        """Of all its samples, usable or not: an outage must not be learned as its usual interval."""
        self._track = track
        self._used_at = self._rejected_at = self._rejected_since = -math.inf

    def is_in_use(self, t: float) -> bool:
        return t - self._used_at < self.cadence.limit_s

    def is_rejected(self, t: float) -> bool:
        return t - self._rejected_at < self.cadence.limit_s

    def lose(self) -> None:
        self._used_at = self._rejected_at = -math.inf

    def _note(self, accepted: bool) -> None:
        now = self._track.t  # Not the sample's own time, by which a sensor with a long latency would never be fresh.
        if accepted:
            self._used_at, self._rejected_since = now, math.inf
        else:
            self._rejected_since = min(now, self._rejected_since) if self.is_rejected(now) else now
            self._rejected_at = now


class Receiver(Aid):
    """A fix is the height, plus its sigma times a slow error of unit size, plus white noise."""

    def __init__(self, track: Track) -> None:
        super().__init__(track)
        self._error = track.add_error(ErrorModel(1.0, _GNSS_MEMORY_S))

    def is_overdue(self, t: float) -> bool:
        """It has disagreed for so long that the filter is more likely wrong than it is."""
        return self.is_rejected(t) and t - self._rejected_since > _GNSS_RETRUST_S

    def fuse(self, t: float, height_m: float, sigma_m: float) -> None:
        jacobian = self._track.height_row(t)
        jacobian[self._error] = sigma_m * math.sqrt(1 - _GNSS_WHITE_SHARE)
        innovation = self._track.filter.correct(
            residual=height_m - float(jacobian @ self._track.filter.state),
            jacobian=jacobian,
            variance=_GNSS_WHITE_SHARE * sigma_m**2 + self._track.lateness_variance(t),
            gate=_GATE_SIGMAS,
        )
        self._note(innovation.accepted)


class Barometer(Aid):
    """Pressure altitude is the height, plus an offset, plus a share of the climb since the first reading."""

    def __init__(self, track: Track, drift_m_per_sqrt_hour: float) -> None:
        super().__init__(track)
        memory_s = 2 * 3600 * (_BARO_OFFSET_SIGMA_M / drift_m_per_sqrt_hour) ** 2  # A random walk of that drift.
        self._offset = track.add_error(ErrorModel(_BARO_OFFSET_SIGMA_M, memory_s))
        self._scale = track.add_error(_BARO_SCALE)
        self._reference_m: float | None = None
        self._jump_m: float | None = None  # The residual of the last reading, if that was rejected.

    def fuse(self, t: float, altitude_m: float) -> None:
        kalman, jacobian = self._track.filter, self._track.height_row(t)
        height_m = float(jacobian @ kalman.state)
        if self._reference_m is None or self._has_stepped(self._residual(altitude_m, height_m)):
            self._reference_m = height_m  # Take its offset from the present height.
            kalman.forget(self._offset, UNKNOWN_M**2)
            kalman.state[self._offset] = altitude_m - height_m
        # The climb is the predicted one. With the measured one, the scale would drift to flatten the readings.
        jacobian[self._offset], jacobian[self._scale] = 1.0, height_m - self._reference_m
        residual_m = self._residual(altitude_m, height_m)
        innovation = kalman.correct(
            residual=residual_m,
            jacobian=jacobian,
            variance=_BARO_NOISE_M**2 + self._track.lateness_variance(t),
            gate=2 * _GATE_SIGMAS,  # Gusts give its noise long tails.
        )
        self._jump_m = None if innovation.accepted else residual_m
        self._note(innovation.accepted)

    def _residual(self, altitude_m: float, height_m: float) -> float:
        state, climb_m = self._track.filter.state, height_m - (self._reference_m or 0.0)
        return altitude_m - float(height_m + state[self._offset] + state[self._scale] * climb_m)

    def _has_stepped(self, residual_m: float) -> bool:
        """A second reading that bears out a rejected one is a door or a new reference, not a spike or a climb."""
        return self._jump_m is not None and abs(residual_m - self._jump_m) < abs(residual_m)
