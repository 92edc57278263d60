"""Delayed outputs, named points and the sea state."""

import io

import numpy as np
import pytest

from fusiond.replay import Replay
from fusiond.sim.hull import Hull
from support import at, column, config, table
from voyage import ABOVE, dishonest, errors, gyro_readings, keep, readings, run, score

T = np.arange(0, 330, 0.05)
SONAR = (6.0, -2.0, 1.5)


@pytest.fixture(scope="module")
def voyage():
    hull = Hull(np.random.default_rng(12))
    return hull, *readings(hull, T)


@pytest.fixture(scope="module")
def found(voyage):
    return run(*voyage[1:], ABOVE, "rate_hz = 2")


def test_delayed_outputs_are_several_times_better_with_true_sigmas(voyage, found):
    now, late = errors(voyage[0], found), errors(voyage[0], found, suffix="_delayed")
    assert all(late[name][0] < now[name][0] / 2.5 for name in ("roll", "pitch", "heave"))
    assert not dishonest(late, "roll", "pitch", "heave")


def test_delayed_outputs_have_the_older_times(found):
    for kind, delay_s in (("attitude", 2), ("heave", 30)):
        [times], [late_times] = column(found[kind]), column(found[f"{kind}_delayed"])
        assert list(late_times) == list(times[times <= times[-1] - delay_s])


def test_what_is_held_is_released_before_an_output_goes_stale(voyage):
    _, tilt, accel = voyage
    late = run(keep(tilt, T < 60), keep(accel, T < 50), ABOVE, "rate_hz = 2")["heave_delayed"]
    t, heave = column(late, "heave_m")
    assert (list(t) == sorted(t), t[~np.isnan(heave)].max() > 49.5, late[-1]["quality"]) == (True, True, "stale")


def test_a_named_point_has_its_own_topics_and_heave(voyage):
    hull, tilt, accel = voyage
    text = 'sources.a.driver = "csv"\n[estimators.e]\nkind = "ship"\ninputs = ["a"]\nrate_hz = 2\n'
    text += f"lever_arm_m = {list(ABOVE)}\npoints.sonar = {list(SONAR)}"
    replay, topics = Replay(config(text), {"a": io.BytesIO(table(**tilt | accel | gyro_readings(hull, T)))}), {}
    for message in replay:
        topics.setdefault(message.topic.removeprefix("fusiond/n/e/"), []).append(message.record.payload())

    def depth(t):
        return hull.pose(t).locate(np.array(SONAR))[2]

    level = np.mean([depth(t) for t in range(3000)])
    for topic, limit_m in (("sonar/heave", 0.03), ("sonar/heave_delayed", 0.015)):
        assert score(topics[topic], "heave", "m", lambda t: level - depth(t), after=150)[0] < limit_m
    assert (
        score(topics["sonar/heave"], "heave_rate", "mps", lambda t: (depth(t - 1e-3) - depth(t)) * 1e3, after=150)[0]
        < 0.02
    )
    assert "fusiond/n/e/sonar/heave" in [message.topic for message in replay.pipeline.withdraw(400, "stopped")]


def test_the_sea_state_is_that_of_the_true_motion(voyage, found):
    poses = [voyage[0].pose(t) for t in np.arange(0, 300, 0.1)]
    heave = np.array([pose.heave_m for pose in poses])
    crossing_s = 300 / np.sum((heave[:-1] < 0) & (heave[1:] >= 0))
    early, last = at(found["sea_state"], 100), found["sea_state"][-1]
    assert (early["quality"], early["significant_heave_m"], last["quality"]) == ("settling", None, "good")
    assert last["significant_heave_m"] == pytest.approx(4 * heave.std(), rel=0.12)
    assert last["zero_crossing_period_s"] == pytest.approx(crossing_s, rel=0.1)
    assert last["peak_period_s"] == pytest.approx(7.5, rel=0.15)  # The sea's own.
    assert last["roll_period_s"] == pytest.approx(5.5, rel=0.1)  # The hull's resonance.
    assert 0.02 < last["significant_heave_sigma_m"] < 0.4


def test_a_flat_calm_has_no_periods():
    t = np.arange(0, 220, 0.1)
    last = run(*readings(Hull(np.random.default_rng(1), wave_height_m=0.001), t))["sea_state"][-1]
    assert (last["significant_heave_m"] < 0.3, last["roll_period_s"]) == (True, None)
