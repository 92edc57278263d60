"""Geometric height and vertical speed from GNSS fixes and barometers.

GNSS gives the level, with an error that wanders over a minute. A barometer gives the changes: its offset and scale are
learned while there are fixes, and carry the height through an outage. A barometer alone gives no geometric height.
"""

import math
from collections.abc import Iterator

import numpy as np
from pydantic import Field

from fusiond.estimates import Estimate, Height, Quality
from fusiond.estimator import Estimator, EstimatorSettings, Site
from fusiond.estimators.height.aids import Aid, Barometer, Receiver
from fusiond.estimators.height.track import HEIGHT, SPEED, Track
from fusiond.numerics.atmosphere import pressure_altitude_m
from fusiond.samples import Fix, FixType, Pressure, Sample

_UNMEASURED = (FixType.NONE, FixType.ESTIMATED, FixType.MANUAL)
_SETTLING_S = 5.0
_MAX_COAST_S = 300.0  # With no sensor for so long, the old state is worth less than a fresh start.


class HeightSettings(EstimatorSettings):
    agility_mps_per_sqrt_s: float = Field(1.0, gt=0, le=100, description="How fast the vertical speed can change.")
    drift_m_per_sqrt_hour: float = Field(6.0, ge=0.01, le=1000, description="How fast weather moves a barometer.")
    gnss_sigma_m: float = Field(5.0, gt=0, le=1000, description="The height error of a fix that states none.")


class HeightEstimator(Estimator[HeightSettings]):
    settings_type = HeightSettings
    accepts = (Fix, Pressure)

    def __init__(self, settings: HeightSettings, site: Site | None = None) -> None:
        super().__init__(settings, site)
        self._separation_m: float | None = None  # Of sea level above the ellipsoid.
        self._lost: set[str] = set()
        self._start_over()

    def update(self, sample: Sample) -> None:
        self._lost.discard(sample.source)
        if self._track and sample.t - self._track.t > _MAX_COAST_S:
            self._start_over()
        if aid := (self._receivers if isinstance(sample, Fix) else self._barometers).get(sample.source):
            aid.cadence.mark(sample.t)
        if isinstance(sample, Fix):
            self._fuse_fix(sample)
        elif isinstance(sample, Pressure):
            self._fuse_pressure(sample)

    def lose(self, source: str, t: float) -> None:
        self._lost.add(source)
        for aid in (self._receivers.get(source), self._barometers.get(source)):
            if aid:
                aid.lose()

    def report(self, t: float) -> Iterator[Estimate]:
        aids: list[tuple[str, Aid]] = [*self._receivers.items(), *self._barometers.items()]
        sources = tuple(dict.fromkeys(name for name, aid in aids if aid.is_in_use(t)))
        is_gnss_rejected = any(aid.is_rejected(t) for aid in self._receivers.values())
        is_baro_rejected = any(aid.is_rejected(t) for aid in self._barometers.values())
        conditions = {
            "no_gnss": not (self._has_gnss(t) or is_gnss_rejected),
            "gnss_rejected": is_gnss_rejected,
            "no_baro": not all(aid.is_in_use(t) or aid.is_rejected(t) for aid in self._barometers.values()),
            "baro_rejected": is_baro_rejected,
            "input_lost": bool(self._lost),
            "datum_unknown": self._has_foreign_datum,
        }
        reasons = tuple(reason for reason, holds in conditions.items() if holds)
        if not (self._track and sources):
            yield Height(t=t, quality=Quality.STALE, reasons=reasons)
            return
        kalman, is_settled = self._track.filter, t - self._started >= _SETTLING_S
        height_m, sigmas = float(kalman.state[HEIGHT]), np.sqrt(kalman.covariance.diagonal()).tolist()
        yield Height(
            t=self._track.t,
            quality=Quality.DEGRADED if reasons else Quality.GOOD if is_settled else Quality.SETTLING,
            reasons=reasons,
            height_m=height_m if self._is_ellipsoidal else self._convert(height_m, to_ellipsoid=True),
            height_msl_m=self._convert(height_m, to_ellipsoid=False) if self._is_ellipsoidal else height_m,
            height_sigma_m=sigmas[HEIGHT],
            vertical_speed_mps=float(kalman.state[SPEED]),
            vertical_speed_sigma_mps=sigmas[SPEED],
            sources=sources,
        )

    def _start_over(self) -> None:
        self._track: Track | None = None
        self._receivers: dict[str, Receiver] = {}
        self._barometers: dict[str, Barometer] = {}
        self._started = math.inf
        self._is_ellipsoidal = True  # The track's datum is that of its first fix.
        self._has_foreign_datum = False

    def _has_gnss(self, t: float) -> bool:
        return any(receiver.is_in_use(t) for receiver in self._receivers.values())

    def _fuse_fix(self, fix: Fix) -> None:
        if fix.fix_type in _UNMEASURED or fix.dimensions == 2 or (fix.height_m is None and fix.height_msl_m is None):
            return
        if fix.height_m is not None and fix.height_msl_m is not None:
            self._separation_m = fix.height_m - fix.height_msl_m
        receiver = self._receivers.get(fix.source)
        if receiver and receiver.is_overdue(fix.t) and not self._has_gnss(fix.t):
            self._start_over()
        if self._track is None:
            self._is_ellipsoidal = fix.height_m is not None
        height_m = fix.height_m if self._is_ellipsoidal else fix.height_msl_m
        if height_m is None:
            other_m = fix.height_msl_m if self._is_ellipsoidal else fix.height_m
            height_m = self._convert(other_m, to_ellipsoid=self._is_ellipsoidal)
        if height_m is None:
            self._has_foreign_datum = True
            return
        self._has_foreign_datum &= self._separation_m is None
        if self._track is None:
            self._track, self._started = Track(fix.t, height_m, self.settings.agility_mps_per_sqrt_s), fix.t
        self._track.advance(fix.t)
        if fix.source not in self._receivers:
            self._receivers[fix.source] = Receiver(self._track)
            self._receivers[fix.source].cadence.mark(fix.t)
        self._receivers[fix.source].fuse(fix.t, height_m, fix.height_sigma_m or self.settings.gnss_sigma_m)

    def _fuse_pressure(self, sample: Pressure) -> None:
        altitude_m = pressure_altitude_m(sample.pressure_pa) if sample.pressure_pa else sample.pressure_altitude_m
        if self._track is None or altitude_m is None:
            return
        self._track.advance(sample.t)
        if sample.source not in self._barometers:
            self._barometers[sample.source] = Barometer(self._track, self.settings.drift_m_per_sqrt_hour)
            self._barometers[sample.source].cadence.mark(sample.t)
        self._barometers[sample.source].fuse(sample.t, altitude_m)

    def _convert(self, height_m: float | None, *, to_ellipsoid: bool) -> float | None:
        """From one datum to the other, if a receiver has said how far apart they are."""
        if height_m is None or self._separation_m is None:
            return None
        return height_m + self._separation_m if to_ellipsoid else height_m - self._separation_m
