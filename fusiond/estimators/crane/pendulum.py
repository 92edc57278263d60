"""A double pendulum under a moving trolley, with no small-angle step.

The wire is straight and uniform; the pulley is a point; the lifter with its load is one rigid body. The trolley's
acceleration is a state, so the drive's force is not needed. Each function takes one state, or several as columns.
"""

import numpy as np

from fusiond.estimators.crane.settings import CraneSettings
from fusiond.numerics.kalman import Array
from fusiond.samples import GRAVITY_MPS2

TROLLEY, TROLLEY_RATE, TROLLEY_ACCEL, WIRE, WIRE_RATE, WIRE_ACCEL = range(6)
PRIMARY, SECONDARY, PRIMARY_RATE, SECONDARY_RATE = range(6, 10)
WIND, SHAKE, BIAS, HOIST_OFFSET, LOG_LOAD, DRAG, HINGE = range(10, 17)
SIZE = 17
"""WIND is its force over the load's mass. SHAKE is the acceleration of the rail, which the encoder cannot see. DRAG and
HINGE are damping rates, of the swing and of the joint."""

GUST_S = 3.0
ACCEL_MEMORY_S = 2.0  # A drive does not keep up an acceleration for long.


def dynamics(state: Array, crane: CraneSettings) -> tuple[Array, Array]:
    """The state's rate of change, and what the accelerometer reads."""
    _, speed, trolley_accel, wire, wire_rate, wire_accel, primary, secondary, primary_rate, secondary_rate = state[
        :WIND
    ]
    wind, shake, bias, _, log_load, drag, hinge = state[WIND:]
    centre, load_kg = crane.load_centre_m, np.exp(log_load)
    swung_kg = load_kg + crane.pulley_kg + crane.wire_kg / 3
    share, weight = load_kg / swung_kg, 1 + crane.wire_kg / 6 / swung_kg  # Half of a wire weighs, but a third swings.
    swing_m = centre + crane.load_gyration_m**2 / centre  # The length of a simple pendulum that swings as the lifter.
    cos, sin = np.cos(primary - secondary), np.sin(primary - secondary)
    cos_1, sin_1, cos_2, sin_2 = np.cos(primary), np.sin(primary), np.cos(secondary), np.sin(secondary)

    # The pulley's specific force, across and down the wire. The first still lacks `push`, the wire's length times the
    # primary angle's acceleration.
    across = weight * ((trolley_accel + shake) * cos_1 + GRAVITY_MPS2 * sin_1) + 2 * wire_rate * primary_rate
    along = wire_accel - wire * primary_rate**2
    lifter = (trolley_accel + shake) * cos_2 + GRAVITY_MPS2 * sin_2 + 2 * wire_rate * primary_rate * cos + along * sin
    friction = hinge * swing_m * (secondary_rate - primary_rate)

    # Forces across the wire, and moments about the pulley:
    #   push + share centre cos · spin = first      cos · push + swing_m · spin = second
    first = share * (wind * cos_1 - centre * sin * secondary_rate**2 + centre / wire * friction) - across
    first = first - drag * wire * primary_rate
    second = wind * cos_2 - lifter - friction
    spin = (second - cos * first) / (swing_m - share * centre * cos**2)
    push = first - share * centre * cos * spin

    rates = np.zeros_like(state)
    rates[TROLLEY], rates[TROLLEY_RATE], rates[TROLLEY_ACCEL] = speed, trolley_accel, -trolley_accel / ACCEL_MEMORY_S
    rates[WIRE], rates[WIRE_RATE], rates[WIRE_ACCEL] = wire_rate, wire_accel, -wire_accel / ACCEL_MEMORY_S
    rates[PRIMARY], rates[SECONDARY] = primary_rate, secondary_rate
    rates[PRIMARY_RATE], rates[SECONDARY_RATE] = push / wire, spin
    rates[WIND], rates[SHAKE] = -wind / GUST_S, -shake / GUST_S
    return rates, lifter + push * cos + crane.sensor_m * spin + bias


_NUDGE = 1e-6
_NUDGES = np.hstack([np.zeros((SIZE, 1)), _NUDGE * np.eye(SIZE)])


def linearise(state: Array, crane: CraneSettings) -> tuple[Array, Array, float, Array]:
    """The rate of change and its Jacobian; the accelerometer's reading and its Jacobian."""
    rates, sensed = dynamics(state[:, None] + _NUDGES, crane)
    return rates[:, 0], (rates[:, 1:] - rates[:, :1]) / _NUDGE, float(sensed[0]), (sensed[1:] - sensed[0]) / _NUDGE
