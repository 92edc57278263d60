"""The sensors that measure height, each with the states of its own errors."""

import math

from fusiond.estimators.height.track import UNKNOWN_M, ErrorModel, Track
from fusiond.numerics.cadence import Cadence

_GATE_SIGMAS = 5.0

_GNSS_MEMORY_S = 60.0
_GNSS_WHITE_SHARE = 0.2  # Of a fix's variance. The rest changes slowly, so averaging does not remove it.
_GNSS_RETRUST_S = 60.0

_BARO_NOISE_M = 0.7
_BARO_RETRUST_S = 5.0
_BARO_SCALE = ErrorModel(sigma=0.04, memory_s=6 * 3600)  # Air that is 10 K from standard stretches heights by 3.5%.
_BARO_OFFSET_SIGMA_M = 300.0


class Aid:
    """Remembers whether a sensor is in use, and since when it has been disbelieved."""

    def __init__(self) -> None:
        self._used = Cadence()
        self._rejected_since: float | None = None
        self.is_lost = False

    def is_in_use(self, t: float) -> bool:
        return not self.is_lost and self._used.is_fresh(t)

    @property
    def is_rejected(self) -> bool:
        return not self.is_lost and self._rejected_since is not None

    def _rejected_for_s(self, t: float) -> float:
        return 0.0 if self._rejected_since is None else t - self._rejected_since

    def _note(self, t: float, accepted: bool) -> None:
        self.is_lost = False
        if accepted:
            self._used.mark(t)
            self._rejected_since = None
        elif self._rejected_since is None:
            self._rejected_since = t


class Receiver(Aid):
    """A fix is the height, plus its sigma times a slow error of unit size, plus white noise."""

    def __init__(self, track: Track) -> None:
        super().__init__()
        self._track = track
        self._error = track.add_error(ErrorModel(1.0, _GNSS_MEMORY_S))

    def is_overdue(self, t: float) -> bool:
        """It has disagreed for so long that the filter is more likely wrong than it is."""
        return self._rejected_for_s(t) > _GNSS_RETRUST_S

    def fuse(self, t: float, height_m: float, sigma_m: float) -> None:
        jacobian = self._track.height_row(t)
        jacobian[self._error] = sigma_m * math.sqrt(1 - _GNSS_WHITE_SHARE)
        innovation = self._track.filter.correct(
            residual=height_m - float(jacobian @ self._track.filter.state),
            jacobian=jacobian,
            variance=_GNSS_WHITE_SHARE * sigma_m**2 + self._track.lateness_variance(t),
            gate=_GATE_SIGMAS,
        )
        self._note(t, innovation.accepted)


class Barometer(Aid):
    """Pressure altitude is the height, plus an offset, plus a share of the climb since the first reading."""

    def __init__(self, track: Track, drift_m_per_sqrt_hour: float) -> None:
        super().__init__()
        self._track = track
        memory_s = 2 * 3600 * (_BARO_OFFSET_SIGMA_M / drift_m_per_sqrt_hour) ** 2  # A random walk of that drift.
        self._offset = track.add_error(ErrorModel(_BARO_OFFSET_SIGMA_M, memory_s))
        self._scale = track.add_error(_BARO_SCALE)
        self._reference_m: float | None = None

    def fuse(self, t: float, altitude_m: float) -> None:
        kalman, jacobian = self._track.filter, self._track.height_row(t)
        height_m = float(jacobian @ kalman.state)
        if self._reference_m is None or self._rejected_for_s(t) > _BARO_RETRUST_S:
            # New, or it has stepped (a door, a new reference): take its offset from the present height.
            self._reference_m = height_m
            kalman.forget(self._offset, UNKNOWN_M**2)
            kalman.state[self._offset] = altitude_m - height_m
        # The climb is the predicted one. With the measured one, the scale would drift to flatten the readings.
        climb_m, scale = height_m - self._reference_m, kalman.state[self._scale]
        jacobian[self._offset], jacobian[self._scale] = 1.0, climb_m
        innovation = kalman.correct(
            residual=altitude_m - (height_m + kalman.state[self._offset] + scale * climb_m),
            jacobian=jacobian,
            variance=_BARO_NOISE_M**2 + self._track.lateness_variance(t),
            gate=2 * _GATE_SIGMAS,  # Gusts give its noise long tails.
        )
        self._note(t, innovation.accepted)
