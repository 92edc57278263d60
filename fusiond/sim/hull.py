"""A rigid hull in an irregular sea, and the specific force at any point of it.

The sea is a sum of waves from random directions, with a Pierson-Moskowitz spectrum. The hull answers each wave as a
damped oscillator in heave, roll and pitch. Forces come from differentiating a point's path, with no small-angle step.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fusiond.samples import GRAVITY_MPS2

Vector = NDArray[np.float64]

_WAVES = 200
_DIFFERENCE_S = 0.005
# A boat of about 15 m: the natural period in seconds, and the damping ratio.
_HEAVE, _ROLL, _PITCH = (3.5, 0.45), (5.5, 0.12), (3.5, 0.35)
_SHORTEST_FELT_M = 10.0  # Waves much shorter than the hull cancel out along it.


@dataclass(frozen=True, slots=True)
class Pose:
    roll_rad: float
    pitch_rad: float
    heave_m: float
    surge_m: float
    sway_m: float

    def rotation(self) -> Vector:
        """From the body to north-east-down. The bow points north."""
        cr, sr, cp, sp = (f(angle) for angle in (self.roll_rad, self.pitch_rad) for f in (math.cos, math.sin))
        return np.array([[cp, sp * sr, sp * cr], [0, cr, -sr], [-sp, cp * sr, cp * cr]])

    def locate(self, point_m: Vector) -> Vector:
        """Where a point of the body is: north, east and down from the mean place of the centre of rotation."""
        return np.array([self.surge_m, self.sway_m, -self.heave_m]) + self.rotation() @ point_m


class Hull:
    """`drift` is how much of the water's horizontal orbit it follows: 0 for a hull held on station, 1 for a buoy."""

    def __init__(
        self, rng: np.random.Generator, wave_height_m: float = 1.5, peak_period_s: float = 7.5, drift: float = 0.0
    ) -> None:
        peak = math.tau / peak_period_s
        edges = np.geomspace(0.5 * peak, math.tau, _WAVES + 1)
        self._omega = omega = rng.uniform(edges[:-1], edges[1:])
        energy = omega**-5 * np.exp(-1.25 * (peak / omega) ** 4) * np.diff(edges)
        wavenumber, bearing = omega**2 / GRAVITY_MPS2, rng.uniform(0, math.tau, _WAVES)
        waves = wave_height_m / 4 * np.sqrt(2 * energy / energy.sum()) * np.exp(1j * rng.uniform(0, math.tau, _WAVES))
        waves /= 1 + (wavenumber * _SHORTEST_FELT_M / math.tau) ** 2

        def response(period_s: float, damping: float) -> NDArray[np.complex128]:
            ratio = omega * period_s / math.tau
            return np.asarray(1 / (1 - ratio**2 + 2j * damping * ratio))

        ahead, abeam = 1j * np.cos(bearing) * waves, 1j * np.sin(bearing) * waves
        self._amplitudes = np.array(
            [
                wavenumber * abeam * response(*_ROLL),
                -wavenumber * ahead * response(*_PITCH),
                waves * response(*_HEAVE),
                -drift * ahead,
                -drift * abeam,
            ]
        )
        self._rest = np.append(np.radians(rng.uniform(-1.5, 1.5, 2)), [0, 0, 0])

    def pose(self, t: float) -> Pose:
        return Pose(*(self._rest + (self._amplitudes @ np.exp(1j * self._omega * t)).real).tolist())

    def specific_force(self, t: float, point_m: Vector) -> Vector:
        """What a perfect accelerometer reads at a point, in the body frame."""
        before, now, after = (self.pose(t + step) for step in (-_DIFFERENCE_S, 0, _DIFFERENCE_S))
        acceleration = (before.locate(point_m) - 2 * now.locate(point_m) + after.locate(point_m)) / _DIFFERENCE_S**2
        return now.rotation().T @ (acceleration - [0, 0, GRAVITY_MPS2])
