"""A rigid hull in an irregular sea, and the specific force at any point of it.

The sea is a sum of waves from random directions, with a Pierson-Moskowitz spectrum. The hull answers each wave as a
damped oscillator in heave, roll and pitch. Forces come from differentiating a point's path, with no small-angle step.
"""

import math
from collections.abc import Callable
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
    heading_rad: float = 0.0

    def rotation(self) -> Vector:
        """From the body to north-east-down."""
        ch, sh = math.cos(self.heading_rad), math.sin(self.heading_rad)
        cr, sr, cp, sp = (f(angle) for angle in (self.roll_rad, self.pitch_rad) for f in (math.cos, math.sin))
        tilt = np.array([[cp, sp * sr, sp * cr], [0, cr, -sr], [-sp, cp * sr, cp * cr]])
        return np.array([[ch, -sh, 0], [sh, ch, 0], [0, 0, 1]]) @ tilt

    def locate(self, point_m: Vector) -> Vector:
        """Where a point of the body is: north, east and down from the hull's place on its route."""
        return np.array([self.surge_m, self.sway_m, -self.heave_m]) + self.rotation() @ point_m


Route = Callable[[float], tuple[float, float]]
"""The speed and heading at a time."""


def on_station(t: float) -> tuple[float, float]:
    return 0.0, 0.0


def survey_lines(t: float) -> tuple[float, float]:
    """Every five minutes: from 3 to 6 m/s, a half turn at 3°/s, and back to 3 m/s."""
    lines, t = divmod(t, 300)

    def ramp(start_s: float, length_s: float, ease_s: float = 5.0) -> float:
        """From 0 to 1 at a steady rate, which takes `ease_s` to build up and to die away."""

        def eased(x: float) -> float:
            return 0.0 if x < 0 else x**2 / (2 * ease_s) if x < ease_s else x - ease_s / 2

        return (eased(t - start_s) - eased(t - start_s - length_s)) / length_s

    return 3 + 3 * (ramp(90, 20) - ramp(250, 20)), 0.7 + math.pi * (lines + ramp(150, 60))


class Hull:
    """`drift` is how much of the water's horizontal orbit it follows: 0 for a hull held on station, 1 for a buoy."""

    def __init__(
        self,
        rng: np.random.Generator,
        wave_height_m: float = 1.5,
        peak_period_s: float = 7.5,
        drift: float = 0.0,
        route: Route = on_station,
    ) -> None:
        self._route = route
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
        roll, pitch, heave, surge, sway = (self._rest + (self._amplitudes @ np.exp(1j * self._omega * t)).real).tolist()
        return Pose(roll, pitch, heave, surge, sway, heading_rad=self._route(t)[1])

    def way(self, t: float) -> Vector:
        """The velocity along its route, without the waves."""
        speed, heading = self._route(t)
        return speed * np.array([math.cos(heading), math.sin(heading), 0.0])

    def velocity(self, t: float, point_m: Vector) -> Vector:
        before, after = (self.pose(t + step).locate(point_m) for step in (-_DIFFERENCE_S, _DIFFERENCE_S))
        return self.way(t) + (after - before) / (2 * _DIFFERENCE_S)

    def angular_rate(self, t: float) -> Vector:
        """What a perfect gyro reads, on an Earth that does not turn."""
        turn = self.pose(t - _DIFFERENCE_S).rotation().T @ self.pose(t + _DIFFERENCE_S).rotation()
        return (turn - turn.T)[[2, 0, 1], [1, 2, 0]] / (4 * _DIFFERENCE_S)

    def specific_force(self, t: float, point_m: Vector) -> Vector:
        """What a perfect accelerometer reads at a point, in the body frame."""
        before, now, after = (self.pose(t + step) for step in (-_DIFFERENCE_S, 0, _DIFFERENCE_S))
        acceleration = (before.locate(point_m) - 2 * now.locate(point_m) + after.locate(point_m)) / _DIFFERENCE_S**2
        acceleration += (self.way(t + _DIFFERENCE_S) - self.way(t - _DIFFERENCE_S)) / (2 * _DIFFERENCE_S)
        return now.rotation().T @ (acceleration - [0, 0, GRAVITY_MPS2])
