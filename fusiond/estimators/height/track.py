"""The vertical motion that all of the height's sensors measure, and the states of those sensors' own errors."""

import math
from dataclasses import dataclass

import numpy as np

from fusiond.numerics.kalman import Array, Kalman

HEIGHT, SPEED = 0, 1
UNKNOWN_M = 1e4
_FIRST_SPEED_SIGMA_MPS = 10.0


@dataclass(frozen=True, slots=True)
class ErrorModel:
    """A Gauss-Markov error of size `sigma` and correlation time `memory_s`."""

    sigma: float
    memory_s: float


class Track:
    """Height and vertical speed under white acceleration noise."""

    def __init__(self, t: float, height_m: float, agility: float) -> None:
        self.t = t
        self.filter = Kalman(np.array([height_m, 0.0]), np.diag([UNKNOWN_M**2, _FIRST_SPEED_SIGMA_MPS**2]))
        self._agility = agility
        self._errors: dict[int, ErrorModel] = {}

    def add_error(self, model: ErrorModel) -> int:
        """Return the index of a new state."""
        index = self.filter.append(0.0, model.sigma**2)
        self._errors[index] = model
        return index

    def advance(self, t: float) -> None:
        if (step_s := t - self.t) <= 0:
            return
        size = len(self.filter.state)
        transition, noise = np.eye(size), np.zeros((size, size))
        transition[HEIGHT, SPEED] = step_s
        noise[:2, :2] = self._agility**2 * np.array([[step_s**3 / 3, step_s**2 / 2], [step_s**2 / 2, step_s]])
        for index, model in self._errors.items():
            transition[index, index] = kept = math.exp(-step_s / model.memory_s)
            noise[index, index] = model.sigma**2 * (1 - kept**2)
        self.filter.predict(transition, noise)
        self.t = t

    def height_row(self, t: float) -> Array:
        """The Jacobian of the height at `t`, which is a little in the past for a late sample."""
        row = np.zeros(len(self.filter.state))
        row[HEIGHT], row[SPEED] = 1.0, t - self.t
        return row

    def lateness_variance(self, t: float) -> float:
        """What manoeuvres since `t` add to the error of `height_row`."""
        return self._agility**2 * abs(self.t - t) ** 3 / 3
