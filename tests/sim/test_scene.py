import collections

import numpy as np
import pytest

from fusiond.errors import UserError
from fusiond.sim.gantry import Gantry
from fusiond.sim.hull import Hull, survey_lines
from fusiond.sim.rig import Rig
from fusiond.sim.ship import ship_scene


def test_a_hull_at_rest_feels_gravity_with_the_contracts_signs():
    hull = Hull(np.random.default_rng(1), wave_height_m=0)
    pose, (x, y, z) = hull.pose(0), hull.specific_force(0, np.array([1.0, 2.0, -3.0]))
    assert (np.arctan2(-y, -z), np.arcsin(x / 9.80665)) == pytest.approx((pose.roll_rad, pose.pitch_rad))
    assert z == pytest.approx(-9.8, abs=0.02)


def test_an_inclinometer_above_the_axes_follows_the_small_angle_law():
    hull, step = Hull(np.random.default_rng(2), wave_height_m=0.05), 0.01
    for t in range(10):
        before, now, after = (hull.pose(t + offset).roll_rad for offset in (-step, 0, step))
        _, y, z = hull.specific_force(t, np.array([0, 0, -3.0]))
        assert np.arctan2(-y, -z) == pytest.approx(now - 3 / 9.80665 * (before - 2 * now + after) / step**2, abs=1e-5)


def test_a_hull_rides_long_waves_at_their_height():
    hull = Hull(np.random.default_rng(3), wave_height_m=2, peak_period_s=16)
    assert 4 * np.std([hull.pose(t).heave_m for t in range(5000)]) == pytest.approx(2, rel=0.1)


def test_a_seed_gives_the_same_bytes_and_another_does_not():
    first, again, other = (list(ship_scene(seed).traffic(2, 1.8e9)) for seed in (1, 1, 2))
    assert first == again != other


def test_each_device_fits_its_wire():
    scene, sent = ship_scene(1), collections.Counter()
    for _, name, data in scene.traffic(10, 1.8e9):
        sent[name] += len(data)
    assert all(0 < sent[name] < device.encoder.settings.baud for name, device in scene.devices.items())


def test_a_rig_overwrites_nothing_and_leaves_nothing(tmp_path):
    (tmp_path / "gps").write_text("mine")
    with pytest.raises(UserError, match="in the way"), Rig(ship_scene(1), tmp_path):
        pass
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("gps", "mine")]


def test_a_turning_hull_feels_its_turn():
    hull = Hull(np.random.default_rng(1), wave_height_m=0, route=survey_lines)
    level = hull.pose(180).rotation()
    assert np.hypot(*(level @ hull.specific_force(180, np.zeros(3)))[:2]) == pytest.approx(6 * np.radians(3), rel=1e-3)
    assert level @ hull.angular_rate(180) == pytest.approx([0, 0, np.radians(3)], abs=1e-6)


def test_a_gantrys_load_swings_at_a_pendulums_period():
    crane = Gantry(np.random.default_rng(1), wire_m=3, hoist_m=0, gust_mps2=0)
    t = np.arange(17, 39, 0.01)  # Between two moves.
    offset = np.array([crane.at(moment).offset_m for moment in t])
    crossings = t[1:][(offset[:-1] < 0) & (offset[1:] >= 0)]
    length_m = (150 * 3**2 + 1500 * (4.2**2 + 0.9**2)) / (150 * 3 + 1500 * 4.2)  # As one rigid body.
    assert np.diff(crossings).mean() == pytest.approx(2 * np.pi * np.sqrt(length_m / 9.80665), rel=0.02)
