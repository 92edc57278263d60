"""The `ship` and `survey` scenes: one boat, on station with no gyro, and under way with one."""

import math

import numpy as np

from fusiond.sim.boat_sensors import ANTENNA_M, GEOID_M, SENSORS_M, BoatSensors
from fusiond.sim.cabin import Cabin
from fusiond.sim.hull import Hull, survey_lines
from fusiond.sim.scene import Device, Scene, Truth

SONAR_M = (4.0, 1.0, 1.0)


def _motion_devices(sensors: BoatSensors) -> dict[str, Device]:
    """Each latency is the time until the line that stamps the frame is through the wire."""
    return {
        "tilt": Device({"driver": "jewell", "latency_s": 0.032}, 10, sensors.tilt),
        "accel": Device({"driver": "csv", "baud": 115_200, "fields": ["accel_z_mps2"]}, 50, sensors.accel),
        "gps": Device({"driver": "nmea", "latency_s": 0.18}, 1, sensors.gps, delay_s=0.05),
    }


def _motion_truth(boat: Hull, t: float) -> Truth:
    pose = boat.pose(t)
    return {
        "hull/attitude": {"roll_deg": math.degrees(pose.roll_rad), "pitch_deg": math.degrees(pose.pitch_rad)},
        "hull/heave": {"heave_m": pose.heave_m},
    }


def ship_scene(seed: int, hull: Hull | None = None, cabin: Cabin | None = None) -> Scene:
    sea_rng, cabin_rng, noise_rng = np.random.default_rng(seed).spawn(3)
    boat, room = hull or Hull(sea_rng), cabin or Cabin(cabin_rng)
    sensors = BoatSensors(noise_rng, boat)

    def truth(t: float) -> Truth:
        return _motion_truth(boat, t) | {
            "mast/height": {"height_m": GEOID_M + sensors.antenna_above_sea_m(t)},
            "cabin/occupancy": {"occupied": room.is_occupied(t)},
        }

    devices = _motion_devices(sensors) | {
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


def survey_scene(seed: int, hull: Hull | None = None) -> Scene:
    sea_rng, _, noise_rng = np.random.default_rng(seed).spawn(3)
    boat = hull or Hull(sea_rng, drift=0.5, route=survey_lines)
    sensors, sonar_m = BoatSensors(noise_rng, boat), np.array(SONAR_M)
    sonar_level_m = np.mean([boat.pose(t).locate(sonar_m)[2] for t in range(3000)])

    def truth(t: float) -> Truth:
        found, pose = _motion_truth(boat, t), boat.pose(t)
        found["hull/attitude"]["heading_deg"] = math.degrees(pose.heading_rad) % 360
        found["hull/heave_delayed"] = found["hull/heave"]
        found["hull/sonar/heave"] = {"heave_m": float(sonar_level_m - pose.locate(sonar_m)[2])}
        return found

    gyro = {"driver": "csv", "baud": 115_200, "fields": [f"gyro_{axis}_radps" for axis in "xyz"], "latency_s": 0.002}
    devices = _motion_devices(sensors) | {
        "gyro": Device(gyro, 50, sensors.gyro),
        "compass": Device({"driver": "nmea", "latency_s": 0.021}, 5, sensors.compass),
    }
    hull_table = {"kind": "ship", "inputs": list(devices), "lever_arm_m": SENSORS_M, "antenna_m": ANTENNA_M}
    estimators = {"hull": hull_table | {"points.sonar": SONAR_M}}
    return Scene("a 15 m boat running survey lines in a 1.5 m sea", devices, estimators, truth)
