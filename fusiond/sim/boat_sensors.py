"""The sensors on a boat, each with the errors of an ordinary one."""

import math

import numpy as np

from fusiond.samples import (
    GRAVITY_MPS2,
    Acceleration,
    AngularRate,
    Fix,
    FixType,
    Inclination,
    Orientation,
    Pressure,
    Sample,
)
from fusiond.sim.hull import Hull

SENSORS_M = (0.0, 0.0, -2.0)
ANTENNA_M = (0.0, 0.0, -6.0)
_LAT_RAD, _LON_RAD, GEOID_M = math.radians(50.2), math.radians(-4.3), 52.5
_EARTH_RADIUS_M = 6.371e6
_SEA_LEVEL_PA, _SCALE_HEIGHT_M = 101_900.0, 8300.0

_TILT_NOISE_RAD = math.radians(0.02)
_ACCEL_NOISE_MPS2, _ACCEL_BIAS_MPS2 = 0.005, 0.02
_GYRO_NOISE_RADPS, _GYRO_BIAS_RADPS, _GYRO_SCALE_ERROR = 5e-4, 2e-3, 1e-3
_COMPASS_NOISE_RAD, _COMPASS_WANDER_RAD, _COMPASS_WANDER_PERIOD_S = math.radians(0.1), math.radians(0.5), 400.0
_GNSS_NOISE_MPS = 0.05
_BARO_NOISE_PA = 2.0
_GNSS_WANDER_M, _GNSS_JITTER_M, _GNSS_MEMORY_FIXES = np.array([1.0, 1.0, 2.0]), np.array([0.3, 0.3, 0.6]), 40


class BoatSensors:
    def __init__(self, rng: np.random.Generator, hull: Hull) -> None:
        self._rng, self._hull = rng, hull
        self._sensors_m, self._antenna_m = np.array(SENSORS_M), np.array(ANTENNA_M)
        self._wander_m = rng.normal(0, _GNSS_WANDER_M)
        self._gyro_bias, self._gyro_scale = rng.normal(0, _GYRO_BIAS_RADPS, 3), rng.normal(1, _GYRO_SCALE_ERROR, 3)
        self._travelled_m, self._last_fix = np.zeros(3), 0.0

    def antenna_above_sea_m(self, t: float) -> float:
        return -float(self._hull.pose(t).locate(self._antenna_m)[2])

    def tilt(self, t: float) -> list[Sample]:
        x, y, _ = np.clip(self._hull.specific_force(t, self._sensors_m) / GRAVITY_MPS2, -1, 1)
        roll_rad, pitch_rad = np.arcsin([-y, x]) + self._rng.normal(0, _TILT_NOISE_RAD, 2)
        return [Inclination(roll_rad=roll_rad, pitch_rad=pitch_rad, temperature_c=18.5)]

    def accel(self, t: float) -> list[Sample]:
        force_z = float(self._hull.specific_force(t, self._sensors_m)[2])
        return [Acceleration(z_mps2=round(force_z + self._rng.normal(_ACCEL_BIAS_MPS2, _ACCEL_NOISE_MPS2), 4))]

    def gyro(self, t: float) -> list[Sample]:
        rate = self._gyro_scale * self._hull.angular_rate(t) + self._rng.normal(self._gyro_bias, _GYRO_NOISE_RADPS)
        x, y, z = rate.round(5).tolist()
        return [AngularRate(x_radps=x, y_radps=y, z_radps=z)]

    def compass(self, t: float) -> list[Sample]:
        error = self._rng.normal(
            _COMPASS_WANDER_RAD * math.sin(math.tau * t / _COMPASS_WANDER_PERIOD_S), _COMPASS_NOISE_RAD
        )
        return [Orientation(heading_rad=(self._hull.pose(t).heading_rad + error) % math.tau)]

    def baro(self, t: float) -> list[Sample]:
        pressure_pa = _SEA_LEVEL_PA * math.exp(-self.antenna_above_sea_m(t) / _SCALE_HEIGHT_M)
        return [Pressure(pressure_pa=round(self._rng.normal(pressure_pa, _BARO_NOISE_PA), 1))]

    def gps(self, t: float) -> list[Sample]:
        kept = math.exp(-1 / _GNSS_MEMORY_FIXES)
        self._wander_m = kept * self._wander_m + self._rng.normal(0, _GNSS_WANDER_M * math.sqrt(1 - kept**2))
        error_m = self._wander_m + self._rng.normal(0, _GNSS_JITTER_M)
        self._travelled_m += self._hull.way((self._last_fix + t) / 2) * (t - self._last_fix)
        self._last_fix = t
        north_m, east_m, down_m = (self._travelled_m + self._hull.pose(t).locate(self._antenna_m) + error_m).tolist()
        north_mps, east_mps, _ = self._rng.normal(self._hull.velocity(t, self._antenna_m), _GNSS_NOISE_MPS).tolist()
        north_sigma_m, east_sigma_m, height_sigma_m = np.hypot(_GNSS_WANDER_M, _GNSS_JITTER_M).tolist()
        fix = Fix(
            lat_rad=_LAT_RAD + north_m / _EARTH_RADIUS_M,
            lon_rad=_LON_RAD + east_m / (_EARTH_RADIUS_M * math.cos(_LAT_RAD)),
            height_m=GEOID_M - down_m,
            height_msl_m=-down_m,
            horizontal_sigma_m=math.hypot(north_sigma_m, east_sigma_m),
            height_sigma_m=height_sigma_m,
            ground_speed_mps=math.hypot(north_mps, east_mps),
            course_rad=math.atan2(east_mps, north_mps) % math.tau,
            fix_type=FixType.SINGLE,
            satellites=10,
            hdop=0.9,
            vdop=1.4,
        )
        return [fix]
