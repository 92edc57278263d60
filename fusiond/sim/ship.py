"""The `ship` scene: a boat on station, with motion sensors above its axes, a GNSS antenna, a barometer and a cabin."""

import math

import numpy as np

from fusiond.samples import GRAVITY_MPS2, Acceleration, Fix, FixType, Inclination, Pressure, Sample
from fusiond.sim.cabin import Cabin
from fusiond.sim.hull import Hull
from fusiond.sim.scene import Device, Scene, Truth

SENSORS_M = (0.0, 0.0, -2.0)
ANTENNA_M = (0.0, 0.0, -6.0)
_LAT_RAD, _LON_RAD, _GEOID_M = math.radians(50.2), math.radians(-4.3), 52.5
_EARTH_RADIUS_M = 6.371e6
_SEA_LEVEL_PA, _SCALE_HEIGHT_M = 101_900.0, 8300.0

_TILT_NOISE_RAD = math.radians(0.02)
_ACCEL_NOISE_MPS2, _ACCEL_BIAS_MPS2 = 0.005, 0.02
_BARO_NOISE_PA = 2.0
_GNSS_WANDER_M, _GNSS_JITTER_M, _GNSS_MEMORY_FIXES = np.array([1.0, 1.0, 2.0]), np.array([0.3, 0.3, 0.6]), 40


class _Sensors:
    def __init__(self, rng: np.random.Generator, hull: Hull) -> None:
        self._rng, self._hull = rng, hull
        self._sensors_m, self._antenna_m = np.array(SENSORS_M), np.array(ANTENNA_M)
        self._wander_m = rng.normal(0, _GNSS_WANDER_M)

    def antenna_above_sea_m(self, t: float) -> float:
        return -float(self._hull.pose(t).locate(self._antenna_m)[2])

    def tilt(self, t: float) -> list[Sample]:
        x, y, _ = np.clip(self._hull.specific_force(t, self._sensors_m) / GRAVITY_MPS2, -1, 1)
        roll_rad, pitch_rad = np.arcsin([-y, x]) + self._rng.normal(0, _TILT_NOISE_RAD, 2)
        return [Inclination(roll_rad=roll_rad, pitch_rad=pitch_rad, temperature_c=18.5)]

    def accel(self, t: float) -> list[Sample]:
        force_z = float(self._hull.specific_force(t, self._sensors_m)[2])
        return [Acceleration(z_mps2=round(force_z + self._rng.normal(_ACCEL_BIAS_MPS2, _ACCEL_NOISE_MPS2), 4))]

    def baro(self, t: float) -> list[Sample]:
        pressure_pa = _SEA_LEVEL_PA * math.exp(-self.antenna_above_sea_m(t) / _SCALE_HEIGHT_M)
        return [Pressure(pressure_pa=round(self._rng.normal(pressure_pa, _BARO_NOISE_PA), 1))]

    def gps(self, t: float) -> list[Sample]:
        kept = math.exp(-1 / _GNSS_MEMORY_FIXES)
        self._wander_m = kept * self._wander_m + self._rng.normal(0, _GNSS_WANDER_M * math.sqrt(1 - kept**2))
        error_m = self._wander_m + self._rng.normal(0, _GNSS_JITTER_M)
        north_m, east_m, down_m = (self._hull.pose(t).locate(self._antenna_m) + error_m).tolist()
        north_sigma_m, east_sigma_m, height_sigma_m = np.hypot(_GNSS_WANDER_M, _GNSS_JITTER_M).tolist()
        fix = Fix(
            lat_rad=_LAT_RAD + north_m / _EARTH_RADIUS_M,
            lon_rad=_LON_RAD + east_m / (_EARTH_RADIUS_M * math.cos(_LAT_RAD)),
            height_m=_GEOID_M - down_m,
            height_msl_m=-down_m,
            horizontal_sigma_m=math.hypot(north_sigma_m, east_sigma_m),
            height_sigma_m=height_sigma_m,
            fix_type=FixType.SINGLE,
            satellites=10,
            hdop=0.9,
            vdop=1.4,
        )
        return [fix]


def ship_scene(seed: int, hull: Hull | None = None, cabin: Cabin | None = None) -> Scene:
    sea_rng, cabin_rng, noise_rng = np.random.default_rng(seed).spawn(3)
    boat, room = hull or Hull(sea_rng), cabin or Cabin(cabin_rng)
    sensors = _Sensors(noise_rng, boat)

    def truth(t: float) -> Truth:
        pose = boat.pose(t)
        return {
            "hull/attitude": {"roll_deg": math.degrees(pose.roll_rad), "pitch_deg": math.degrees(pose.pitch_rad)},
            "hull/heave": {"heave_m": pose.heave_m},
            "mast/height": {"height_m": _GEOID_M + sensors.antenna_above_sea_m(t)},
            "cabin/occupancy": {"occupied": room.is_occupied(t)},
        }

    # Each latency is the time until the line that stamps the frame is through the wire.
    devices = {
        "tilt": Device({"driver": "jewell", "latency_s": 0.032}, 10, sensors.tilt),
        "accel": Device({"driver": "csv", "baud": 115_200, "fields": ["accel_z_mps2"]}, 50, sensors.accel),
        "gps": Device({"driver": "nmea", "latency_s": 0.18}, 1, sensors.gps, delay_s=0.05),
        "baro": Device({"driver": "csv", "fields": ["pressure_pa"], "latency_s": 0.01}, 5, sensors.baro),
        "radar": Device({"driver": "ld2410"}, 10, room.radar),
        "pir": Device({"driver": "gpio"}, 5, room.pir),
        "door": Device({"driver": "gpio", "measures": "door_open"}, 5, room.door),
    }
    estimators: dict[str, dict[str, object]] = {
        "hull": {"kind": "ship", "inputs": ["tilt", "accel"], "lever_arm_m": SENSORS_M},
        "mast": {"kind": "height", "inputs": ["gps", "baro"]},
        "cabin": {"kind": "occupancy", "inputs": ["radar", "pir", "door"]},
    }
    return Scene("a 15 m boat held on station in a 1.5 m sea", devices, estimators, truth)
