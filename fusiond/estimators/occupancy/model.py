"""How people use a room, and how each kind of detector answers: all as rates in continuous time.

A room is empty, or somebody in it is active or still. A detector's output rises and falls at rates that depend on that
state. Evidence is therefore in the edges and in how long a level lasts, and never in how often it is reported.
"""

from dataclasses import dataclass

import numpy as np

from fusiond.numerics.kalman import Array

EMPTY, ACTIVE, STILL = range(3)
_MINUTE_S, _HOUR_S = 60.0, 3600.0

_ENTER_S = 2 * _HOUR_S
_LEAVE_S = 15 * _MINUTE_S  # Of activity: nobody leaves without moving.
_SETTLE_S = 2 * _MINUTE_S
_STIR_S = 6 * _MINUTE_S
_SHUT_DOOR_SHARE = 0.02  # Not zero: a room may have another way in, and a contact may miss.

PRIOR = np.array([0.7, 0.1, 0.2])
DOOR_MOVES = np.array([[0.7, 0.3, 0.0], [0.5, 0.5, 0.0], [0.4, 0.4, 0.2]])
"""Element [i, j] is the chance that a door's opening or shutting takes the room from state i to j."""


@dataclass(frozen=True, slots=True)
class Detector:
    """The mean time until the output rises, and until it falls, when the room is empty, active and still."""

    rise_s: tuple[float, float, float]
    fall_s: tuple[float, float, float]

    def change_rates(self, level: int) -> Array:
        """The rate, in each state, at which the output leaves `level`."""
        return 1 / np.array(self.fall_s if level else self.rise_s)

    def level_chances(self, level: int) -> Array:
        """The chance, in each state, of finding the output at `level`."""
        return self.change_rates(1 - level) / (self.change_rates(0) + self.change_rates(1))


DETECTORS = {
    # Its pulse is as long as its own hold time, whoever caused it; so a fall tells little.
    "motion": Detector(rise_s=(12 * _HOUR_S, 20.0, 4 * _MINUTE_S), fall_s=(30.0, 40.0, 30.0)),
    # It rises for ghosts, which soon go, and loses a still person now and then.
    "presence": Detector(rise_s=(4 * _HOUR_S, 3.0, 40.0), fall_s=(20.0, _HOUR_S, _HOUR_S)),
}


def room_rates(are_doors_shut: bool) -> Array:
    """The generator of the room's state: element [i, j] is the rate from i to j."""
    share = _SHUT_DOOR_SHARE if are_doors_shut else 1.0
    rates = np.zeros((3, 3))
    rates[EMPTY, ACTIVE] = share / _ENTER_S
    rates[ACTIVE, EMPTY] = share / _LEAVE_S
    rates[ACTIVE, STILL] = 1 / _SETTLE_S
    rates[STILL, ACTIVE] = 1 / _STIR_S
    return rates - np.diag(rates.sum(axis=1))
