"""Readings of a simulated hull, and the `ship` estimator's errors on them. The hull shares no model with the filter."""

import numpy as np

from support import column, estimate, rms, table

G = 9.80665
ABOVE = (0.0, 0.0, -3.0)
QUICK = "rate_hz = 2\nheave_delay_s = 0\n"


def readings(hull, t, arm=ABOVE):
    """The columns of an inclinometer and of an accelerometer."""
    rng = np.random.default_rng(0)
    x, y, z = np.array([hull.specific_force(moment, np.array(arm)) for moment in t]).T
    roll, pitch = np.degrees(np.arcsin([-y / G, x / G])) + rng.normal(0, 0.03, (2, len(t)))
    tilt = {"t": t, "incl_roll_deg": roll, "incl_pitch_deg": pitch}
    return tilt, {"t": t, "accel_z_mps2": z + rng.normal(0.03, 0.005, len(t))}


def gyro_readings(hull, t):
    rates = np.array([hull.angular_rate(moment) for moment in t])
    rates += np.random.default_rng(1).normal([0.004, -0.003, 0.005], 4e-4, rates.shape)
    return {"t": t} | {f"gyro_{axis}_radps": rate for axis, rate in zip("xyz", rates.T, strict=True)}


def run(tilt, accel, arm=ABOVE, more=QUICK, **others):
    files = {name: table(**columns) for name, columns in ({"tilt": tilt, "accel": accel} | others).items()}
    return estimate("ship", f"lever_arm_m = {list(arm)}\n{more}", **files)


def keep(columns, mask):
    return {name: values[mask] for name, values in columns.items()}


def derivative(function, step=1e-3):
    return lambda t: (function(t + step) - function(t - step)) / (2 * step)


def score(payloads, name, unit, truth, **span):
    """The RMS error, and the RMS of the error over its sigma."""
    t, value, sigma = column(payloads, f"{name}_{unit}", f"{name}_sigma_{unit}", **span)
    error = value - [truth(moment) for moment in t]
    error = (error + 180) % 360 - 180 if unit == "deg" else error
    return rms(error), rms(error / sigma)


def errors(hull, found, after=120, before=np.inf, suffix=""):
    def roll(t):
        return np.degrees(hull.pose(t).roll_rad)

    def heave(t):
        return hull.pose(t).heave_m

    truths = {
        ("attitude", "roll", "deg"): roll,
        ("attitude", "pitch", "deg"): lambda t: np.degrees(hull.pose(t).pitch_rad),
        ("attitude", "roll_rate", "degps"): derivative(roll),
        ("attitude", "roll_accel", "degps2"): derivative(derivative(roll)),
        ("heave", "heave", "m"): heave,
        ("heave", "heave_rate", "mps"): derivative(heave),
        ("heave", "heave_accel", "mps2"): derivative(derivative(heave)),
    }
    return {
        name: score(found[kind + suffix], name, unit, truth, after=after, before=before)
        for (kind, name, unit), truth in truths.items()
    }


def dishonest(scores, *names):
    """The outputs whose sigma is wrong by more than a factor of two."""
    return {name: ratio for name, (_, ratio) in scores.items() if name in (names or scores) and not 0.5 < ratio < 2}
