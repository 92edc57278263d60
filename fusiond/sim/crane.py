"""The `crane` scene: a gantry with encoders on its trolley and hoist, and an accelerometer on its lifter."""

import math

import numpy as np

from fusiond.samples import Acceleration, Sample, Travel
from fusiond.sim import gantry
from fusiond.sim.gantry import Gantry
from fusiond.sim.scene import Device, Scene, Truth

_HOIST_OFFSET_M = 0.3  # Its zero was set by eye.
_STATED_LOAD_KG = 1200.0
_ACCEL_NOISE_MPS2, _ACCEL_BIAS_MPS2 = 0.005, 0.02


def crane_scene(seed: int, crane: Gantry | None = None) -> Scene:
    crane_rng, rng = np.random.default_rng(seed).spawn(2)
    machine = crane or Gantry(crane_rng)

    def encoders(t: float) -> list[Sample]:
        swing = machine.at(t)
        return [Travel(trolley_m=round(swing.trolley_m, 4), wire_m=round(swing.wire_m + _HOIST_OFFSET_M, 3))]

    def accel(t: float) -> list[Sample]:
        return [
            Acceleration(x_mps2=round(machine.at(t).sensed_mps2 + rng.normal(_ACCEL_BIAS_MPS2, _ACCEL_NOISE_MPS2), 4))
        ]

    def truth(t: float) -> Truth:
        swing = machine.at(t)
        angles = {"primary_deg": math.degrees(swing.primary_rad), "secondary_deg": math.degrees(swing.secondary_rad)}
        return {
            "lifter/sway": angles | {"offset_m": swing.offset_m, "wire_m": swing.wire_m, "load_kg": machine.load_kg}
        }

    devices = {
        "encoders": Device({"driver": "csv", "baud": 115_200, "fields": ["trolley_m", "wire_m"]}, 50, encoders),
        "accel": Device({"driver": "csv", "baud": 115_200, "fields": ["accel_x_mps2"]}, 50, accel),
    }
    lifter = {
        "kind": "crane",
        "inputs": list(devices),
        "pulley_kg": gantry.PULLEY_KG,
        "load_kg": _STATED_LOAD_KG,
        "load_centre_m": gantry.LOAD_CENTRE_M,
        "load_gyration_m": gantry.LOAD_GYRATION_M,
        "sensor_m": gantry.SENSOR_M,
    }
    return Scene("a gantry crane that carries and hoists 1.5 t in a breeze", devices, {"lifter": lifter}, truth)
