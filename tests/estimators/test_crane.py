"""Truth is the simulator's gantry: free bodies and constraint forces, where the filter has angles."""

import numpy as np
import pytest

from fusiond.sim import gantry
from fusiond.sim.gantry import Gantry
from support import at, estimate, table
from voyage import dishonest, keep, score

T = np.arange(0, 150, 0.04)
SETTINGS = f"""rate_hz = 5
pulley_kg = {gantry.PULLEY_KG}
load_kg = 1100
load_centre_m = {gantry.LOAD_CENTRE_M}
load_gyration_m = {gantry.LOAD_GYRATION_M}
sensor_m = {gantry.SENSOR_M}
"""


def readings(crane):
    swings = [crane.at(t) for t in T]
    trolley, wire, sensed = np.array([(swing.trolley_m, swing.wire_m, swing.sensed_mps2) for swing in swings]).T
    return {
        "trolley": {"t": T, "trolley_m": trolley.round(4)},
        "hoist": {"t": T, "wire_m": (wire - 0.25).round(3)},
        "accel": {"t": T, "accel_x_mps2": sensed + np.random.default_rng(1).normal(0.03, 0.005, len(T))},
    }


def run(files, more=""):
    return estimate("crane", SETTINGS + more, **{name: table(**columns) for name, columns in files.items()})["sway"]


def errors(crane, found, after=70):
    def rate(name):
        return lambda t: np.degrees(getattr(crane.at(t + 0.01), name) - getattr(crane.at(t - 0.01), name)) / 0.02

    truths = {
        ("primary", "deg"): lambda t: np.degrees(crane.at(t).primary_rad),
        ("secondary", "deg"): lambda t: np.degrees(crane.at(t).secondary_rad),
        ("primary_rate", "degps"): rate("primary_rad"),
        ("secondary_rate", "degps"): rate("secondary_rad"),
        ("offset", "m"): lambda t: crane.at(t).offset_m,
    }
    return {name: score(found, name, unit, truth, after=after) for (name, unit), truth in truths.items()}


@pytest.fixture(scope="module")
def hoisting():
    crane = Gantry(np.random.default_rng(2))
    return crane, readings(crane)


def test_it_follows_a_swing_while_hoisting_and_refines_the_wire_and_the_load(hoisting):
    crane, files = hoisting
    found = run(files)
    scores, last = errors(crane, found), found[-1]
    assert (scores["primary"][0] < 0.35, scores["secondary"][0] < 0.35, scores["offset"][0] < 0.08) == (True,) * 3
    assert not dishonest(scores)
    assert last["wire_m"] == pytest.approx(crane.at(last["t"]).wire_m, abs=0.125)  # The encoder is 0.25 m out.
    assert last["load_kg"] == pytest.approx(1500, abs=100)  # The settings are 400 kg out.
    assert [at(found, t)["quality"] for t in (30, 61)] == ["settling", "good"]
    assert not any(sway["reasons"] for sway in found if sway["t"] > 5)  # A trolley at rest is not a frozen encoder.


def test_with_no_hoist_encoder_it_refines_a_stated_length():
    crane = Gantry(np.random.default_rng(3), wire_m=11, hoist_m=0)
    files = readings(crane)
    del files["hoist"]
    found = run(files, "wire_m = 10")
    assert (errors(crane, found)["primary"][0] < 0.4, found[-1]["wire_m"]) == (True, pytest.approx(11, abs=0.1))
    assert (run(files)[-1]["quality"], run(files)[-1]["reasons"]) == ("stale", ("no_wire",))


def test_spikes_and_uneven_rates_do_no_harm(hoisting):
    crane, files = hoisting
    rng, jolts = np.random.default_rng(4), np.arange(len(T)) % 400 == 399
    spoiled = {
        name: keep(
            {key: values + 3 * jolts * (key != "t") for key, values in columns.items()}, rng.random(len(T)) < 0.8
        )
        for name, columns in files.items()
    }
    found = run(spoiled)
    assert errors(crane, found)["primary"][0] < 0.45
    assert any(sway["reasons"] == ("spike",) and sway["quality"] == "degraded" for sway in found)


@pytest.mark.parametrize(("name", "quality"), [("accel", "degraded"), ("hoist", "degraded"), ("trolley", "stale")])
@pytest.mark.parametrize("fault", ["dead", "frozen"])
def test_an_input_that_fails_is_named_and_it_recovers(hoisting, name, quality, fault):
    crane, files = hoisting
    start_s = 22 if name == "hoist" else 10  # While it moves.
    is_out, columns = (start_s < T) & (start_s + 6 > T), files[name]
    frozen = {key: np.where(is_out, values[is_out][0], values) for key, values in columns.items()} | {"t": T}
    found = run(files | {name: keep(columns, ~is_out) if fault == "dead" else frozen})
    during = at(found, start_s + 4)
    assert (during["quality"], f"no_{name}" in during["reasons"]) == (quality, True)
    assert ("frozen" in during["reasons"] or "saturated" in during["reasons"]) == (fault == "frozen")
    assert (found[-1]["quality"], errors(crane, found, after=100)["primary"][0] < 0.5) == ("good", True)


def test_it_says_so_and_starts_again_when_the_readings_stop_fitting(hoisting):
    crane, files = hoisting
    struck = files["accel"]["accel_x_mps2"] + 4 * np.sin(9 * T) * ((T > 30) & (T < 40))
    found = run(files | {"accel": {"t": T, "accel_x_mps2": struck}})
    assert any("misfit" in sway["reasons"] for sway in found)
    assert (found[-1]["quality"], errors(crane, found, after=120)["primary"][0] < 0.6) == ("good", True)
