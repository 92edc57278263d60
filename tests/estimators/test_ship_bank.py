"""The textbook's bank, on the sea that it was made for and on one that it was not."""

import numpy as np
from filterpy.kalman import KalmanFilter, MMAEFilterBank

from fusiond.numerics.bank import LEAST_PROBABILITY, Bank
from fusiond.sim.hull import Hull, Pose
from voyage import ABOVE, errors, readings, run

BANK = 'method = "bank"\nrate_hz = 2\n'


class TwoWaves(Hull):
    """The periods change at 150 s, where both waves pass through zero."""

    def __init__(self):
        super().__init__(np.random.default_rng(0))

    def pose(self, t):
        turns = np.array([min(t, 150) / 6 + max(0, t - 150) / 9, t / 2.5])
        waves = np.sin(2 * np.pi * turns) * np.tanh((t - 150) / 4) ** 2
        return Pose(0.02 + waves @ [0.08, 0.015], waves @ [0.04, -0.01], np.cos(2 * np.pi * t / 8) * 0.8, 0, 0)


def test_steps_and_probabilities_agree_with_filterpy():
    rng, filters = np.random.default_rng(1), [KalmanFilter(3, 1) for _ in range(4)]
    for one in filters:
        one.x, one.R = np.zeros(3), np.array([[4.0]])
        one.F, one.Q, one.H = (
            0.8 * np.eye(3) + rng.normal(0, 0.1, (3, 3)),
            np.diag(rng.random(3)),
            rng.normal(size=(1, 3)),
        )
    transitions, noises, rows = (np.array([getattr(one, name) for one in filters]) for name in "FQH")
    reference = MMAEFilterBank(filters, [0.25] * 4, dim_x=3)
    ours = Bank(np.zeros((4, 3)), np.tile(np.eye(3), (4, 1, 1)), np.full(4, 0.25))
    for measured in rng.normal(0, 2, 12):
        reference.predict()
        reference.update(measured)
        ours, _ = ours.predicted(transitions, noises).corrected(measured, rows[:, 0], 4.0)
    assert min(reference.p) > LEAST_PROBABILITY  # Or ours would rightly differ.
    np.testing.assert_allclose(ours.probabilities, reference.p)
    np.testing.assert_allclose(ours.covariances, [one.P for one in filters])
    np.testing.assert_allclose(ours.mixture(np.eye(3), np.array(1.0))[0], reference.x)


def test_it_follows_two_waves_before_and_after_their_periods_change():
    hull = TwoWaves()
    found = run(*readings(hull, np.arange(0, 240, 0.1)), ABOVE, BANK)
    for after, before in ((60, 130), (190, 240)):
        scores = errors(hull, found, after, before)
        assert (scores["roll"][0] < 0.15, scores["heave"][0] < 0.08) == (True, True), scores
    assert "heave_delayed" not in found


def test_it_finds_the_height_of_the_sensors_among_candidates():
    hull = TwoWaves()
    sensed = readings(hull, np.arange(0, 130, 0.1))
    unknown, searched = (
        run(*sensed, (0, 0, 0), BANK + more) for more in ("", "sensor_heights_m = [0, 1.5, 3, 4.5, 6]")
    )
    assert errors(hull, searched, after=70)["roll"][0] < 0.2 < 1 < errors(hull, unknown, after=70)["roll"][0]


def test_it_is_usable_in_an_irregular_sea():
    hull = Hull(np.random.default_rng(3))
    scores = errors(hull, run(*readings(hull, np.arange(0, 200, 0.1)), ABOVE, BANK), after=80)
    assert (scores["roll"][0] < 0.7, scores["heave"][0] < 0.1) == (True, True), scores
