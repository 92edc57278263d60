import numpy as np
import pytest

from fusiond.sim.hull import Hull, survey_lines
from support import at, column, rms
from voyage import ABOVE, QUICK, dishonest, errors, gyro_readings, keep, readings, run, score

T = np.arange(0, 300, 0.04)
ANTENNA = (-1.0, 0.0, -7.0)


@pytest.fixture(scope="module")
def swaying():
    hull = Hull(np.random.default_rng(4), drift=0.6)
    return hull, *readings(hull, T), gyro_readings(hull, T)


@pytest.fixture(scope="module")
def surveying():
    """It speeds up from 90 s, turns about from 150 s, and slows from 250 s."""
    hull, rng = Hull(np.random.default_rng(5), drift=0.5, route=survey_lines), np.random.default_rng(6)
    fixes, bearings = T[::25], T[::5]
    north, east, _ = rng.normal([hull.velocity(t, np.array(ANTENNA)) for t in fixes], 0.05).T
    heading = rng.normal([np.degrees(hull.pose(t).heading_rad) + 0.3 for t in bearings], 0.1) % 360
    aids = {
        "gps": {"t": fixes, "vel_n_mps": north, "vel_e_mps": east},
        "compass": {"t": bearings, "heading_deg": heading},
    }
    return hull, *readings(hull, T), aids | {"gyro": gyro_readings(hull, T)}


def under_way(surveying, *names, **replaced):
    _, tilt, accel, aids = surveying
    return run(
        tilt, accel, ABOVE, f"{QUICK}antenna_m = {list(ANTENNA)}", **{name: aids[name] for name in names}, **replaced
    )


def heading_score(hull, found):
    return score(found["attitude"], "heading", "deg", lambda t: np.degrees(hull.pose(t).heading_rad), after=120)


def test_a_gyro_tells_sway_from_tilt(swaying):
    hull, tilt, accel, gyro = swaying
    found = run(tilt, accel, gyro=gyro)
    scores, without = errors(hull, found), errors(hull, run(tilt, accel))
    assert max(scores["roll"][0], scores["pitch"][0]) < 0.04 < without["roll"][0] / 10
    assert (scores["heave"][0] < 0.025, dishonest(scores)) == (True, {})
    assert [at(found["attitude"], t)["quality"] for t in (30, 70)] == ["settling", "good"]
    assert {(p["reasons"], p["heading_deg"]) for p in found["attitude"] if p["t"] > 1} == {((), None)}


@pytest.mark.parametrize("fault", ["dead", "frozen"])
def test_it_falls_back_while_the_gyro_is_out_and_says_so(swaying, fault):
    hull, tilt, accel, gyro = swaying
    is_out = (T > 100) & (T < 130)
    frozen = {key: np.where(is_out, rate[2500], rate) for key, rate in gyro.items()} | {"t": T}
    found = run(tilt, accel, gyro=keep(gyro, ~is_out) if fault == "dead" else frozen)
    fallen = at(found["attitude"], 102)
    assert (fallen["quality"], fallen["reasons"][:2]) == ("degraded", ("no_gyro", "gyro_lost"))
    assert errors(hull, found, after=100, before=130)["roll"][0] < 1.5
    assert (found["attitude"][-1]["quality"], errors(hull, found, after=210)["roll"][0] < 0.05) == ("good", True)


def test_spikes_and_lost_samples_of_the_gyro_do_no_harm(swaying):
    hull, tilt, accel, gyro = swaying
    spiky = gyro | {"gyro_x_radps": gyro["gyro_x_radps"] + 2.0 * (np.arange(len(T)) % 500 == 499)}
    found = run(tilt, accel, gyro=keep(spiky, np.random.default_rng(2).random(len(T)) > 0.1))
    assert errors(hull, found)["roll"][0] < 0.05
    assert any("spike" in attitude["reasons"] for attitude in found["attitude"])


def test_it_coasts_on_the_gyro_for_a_minute_when_the_inclinometer_dies(swaying):
    hull, tilt, accel, gyro = swaying
    found = run(keep(tilt, T < 150), accel, gyro=gyro)
    assert errors(hull, found, after=150, before=205)["roll"][0] < 0.15
    assert [at(found["attitude"], t)["quality"] for t in (160, 220)] == ["degraded", "stale"]


@pytest.mark.parametrize(("aids", "tilt_deg"), [(["gps", "compass"], 0.04), (["gps"], 0.04), (["compass"], 0.1)])
def test_a_turn_or_a_change_of_speed_is_not_heel_or_trim_and_heading_is_published(surveying, aids, tilt_deg):
    hull, found = surveying[0], under_way(surveying, "gyro", *aids)
    scores, (heading_deg, heading_ratio) = errors(hull, found, after=80), heading_score(hull, found)
    assert max(scores["roll"][0], scores["pitch"][0]) < tilt_deg  # The turn alone would read as 1.8°.
    assert 0.5 < rms([scores["roll"][1], scores["pitch"][1]]) < 2
    assert (heading_deg < 1.5, heading_ratio < 2) == (True, True)
    assert ("manoeuvre" in at(found["attitude"], 190)["reasons"]) == ("gps" not in aids)


def test_the_quaternion_is_the_hulls_rotation(surveying):
    last = under_way(surveying, "gyro", "compass")["attitude"][-1]
    w, *axis = last["quaternion"]
    bow = [1, 0, 0] + 2 * np.cross(axis, np.cross(axis, [1, 0, 0]) + [w, 0, 0])  # noqa: RUF005
    assert bow == pytest.approx(surveying[0].pose(last["t"]).rotation()[:, 0], abs=0.02)


def test_losing_gnss_in_a_turn_does_not_tilt_it(surveying):
    gps = surveying[3]["gps"]
    found = under_way(surveying, "gyro", gps=keep(gps, (gps["t"] < 170) | (gps["t"] > 240)))
    assert errors(surveying[0], found)["roll"][0] < 0.1


def test_with_no_gyro_gnss_still_takes_out_a_sustained_turn(surveying):
    hull = surveying[0]

    def mean_error(found):
        t, roll = column(found["attitude"], "roll_deg", after=180, before=210)
        return abs(np.mean(roll - [np.degrees(hull.pose(moment).roll_rad) for moment in t]))

    aided = under_way(surveying, "gps", "compass")
    assert mean_error(aided) < 0.3 < 1.5 < mean_error(under_way(surveying))
    assert heading_score(hull, aided)[0] < 1


def test_it_levels_itself_again_after_starting_in_a_manoeuvre():
    hull = Hull(np.random.default_rng(7), route=lambda t: (0.15 * min(t, 45), 0.0))
    t = np.arange(0, 400, 0.05)
    found = run(*readings(hull, t), gyro=gyro_readings(hull, t))
    assert errors(hull, found, after=320)["pitch"][0] < 0.06


def test_slow_sensors_still_give_a_level_solution_with_a_true_sigma(swaying):
    hull, tilt, accel, gyro = swaying
    index = np.arange(len(T))
    scores = errors(hull, run(keep(tilt, index % 25 == 0), accel, gyro=keep(gyro, index % 5 == 0)))
    assert (scores["roll"][0] < 0.3, scores["roll"][1] < 2) == (True, True), scores


def test_a_gyro_that_never_speaks_degrades_it(swaying):
    _, tilt, accel, _gyro = swaying
    last = run(keep(tilt, T < 70), keep(accel, T < 70), gyro={"t": [0], "gyro_x_radps": 0})["attitude"][-1]
    assert (last["quality"], last["reasons"]) == ("degraded", ("no_gyro", "input_lost"))
