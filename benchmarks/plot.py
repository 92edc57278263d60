"""Draws docs/accuracy.png: half a minute of the scenes' truth, the plain alternatives and the estimates."""

from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

from accuracy import GYRO, SWAYING, plain_heave
from fusiond.sim.hull import Hull
from fusiond.sim.ship import survey_scene
from scoring import run

START_S, END_S = 300, 330
PLAIN, NOW, LATE = "#d08030", "#2070b0", "#30a060"


def panel(axes: Any, title: str, truth: tuple[Any, Any], lines: list[tuple[str, str, Any, Any]]) -> None:
    """The values above, and their errors below."""
    above, below = axes
    above.plot(*truth, color="0.75", linewidth=5, label="truth")
    for label, colour, t, values in lines:
        shown = (t >= START_S) & (t <= END_S)
        above.plot(t[shown], values[shown], color=colour, linewidth=1.2, label=label)
        below.plot(t[shown], (values - np.interp(t, *truth))[shown], color=colour, linewidth=1.2)
    above.set(title=title, ylabel="value")
    above.legend(ncols=2, fontsize="small", frameon=False, loc="upper right")
    above.margins(y=0.3)
    below.set(xlabel="time, s", ylabel="error")
    below.grid(color="0.9")


def main() -> None:
    with_gyro, without = (
        run(survey_scene(1, Hull(np.random.default_rng(1), **SWAYING)), "hull", END_S + 35, inputs=inputs)
        for inputs in (GYRO, GYRO[:2])
    )
    t = np.arange(START_S, END_S, 0.02)
    figure, axes = plt.subplots(2, 2, figsize=(11, 5), sharex=True, layout="constrained")
    rolls = [
        ("raw inclinometer", PLAIN, *without.series("tilt/inclination", "incl_roll_deg")),
        ("no gyro", LATE, *without.series("hull/attitude", "roll_deg")),
        ("with a gyro", NOW, *with_gyro.series("hull/attitude", "roll_deg")),
    ]
    heaves = [
        ("double integration", PLAIN, *plain_heave(with_gyro)[:2]),
        ("heave", NOW, *with_gyro.series("hull/heave", "heave_m")),
        ("heave_delayed", LATE, *with_gyro.series("hull/heave_delayed", "heave_m")),
    ]
    panel(axes[:, 0], "Roll, degrees", (t, with_gyro.truth("hull/attitude", "roll_deg", t)), rolls)
    panel(axes[:, 1], "Heave with a gyro, metres", (t, with_gyro.truth("hull/heave", "heave_m", t)), heaves)
    figure.savefig(Path(__file__).parent.parent / "docs/accuracy.png", dpi=90, metadata={"Software": None})


if __name__ == "__main__":
    main()
