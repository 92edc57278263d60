"""Scores the estimators against simulated truth, from the devices' bytes onwards. Prints Markdown tables."""

import math
import os
import tomllib
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

from fusiond import settings
from fusiond.pipeline import Pipeline
from fusiond.sim.cabin import Cabin
from fusiond.sim.hull import Hull
from fusiond.sim.scene import Scene
from fusiond.sim.ship import ship_scene

SEEDS = (1, 2, 3)
DURATION_S, SKIPPED_S = 600, 120
ROOM_DURATION_S, STAY_S = 6 * 3600, 1800
SEAS: dict[str, dict[str, float]] = {
    "1.5 m, 7.5 s (the demo)": {},
    "0.5 m, 3 s": {"wave_height_m": 0.5, "peak_period_s": 3},
    "1.5 m, 14 s": {"peak_period_s": 14},
    "5 m, 9 s": {"wave_height_m": 5, "peak_period_s": 9},
    "1.5 m, 7.5 s, with sway and surge": {"drift": 0.5},
}

Payloads = dict[str, list[dict[str, Any]]]


def run(scene: Scene, estimator: str, duration_s: float) -> Payloads:
    """What one estimator, and its sources, publish."""
    table = scene.estimators[estimator]
    scene = replace(
        scene, devices={name: scene.devices[name] for name in table["inputs"]}, estimators={estimator: table}
    )
    document = tomllib.loads(scene.settings("sim", Path("/unused"), "mqtt://localhost"))
    for source in document["sources"].values():
        source["publish"] = True
    pipeline, payloads = Pipeline(settings.parse(document), -1.0), defaultdict(list)
    for name in scene.devices:
        pipeline.connect(name, -1.0)
    for t, name, data in scene.traffic(duration_s, 1.8e9):
        for message in (*pipeline.advance(t), *pipeline.receive(name, data, t)):
            payloads[message.topic.removeprefix("fusiond/sim/")].append(message.record.payload())
    return payloads


def rms(values: Iterable[float]) -> float:
    return math.sqrt(np.mean(np.square(list(values))))


def score(runs: list[tuple[Scene, Payloads]], topic: str, key: str, raw: tuple[str, str] | None, unit: str) -> str:
    """Table cells: the size of the motion, the error of the raw sensor, that of the estimate, and error/sigma."""
    name, _, suffix = key.rpartition("_")
    motion, raw_errors, errors, ratios = [], [], [], []
    for scene, payloads in runs:
        settled = [payload for payload in payloads[topic] if payload["t"] > SKIPPED_S]
        truths = np.array([scene.truth(payload["t"])[topic][key] for payload in settled])
        error = np.array([payload[key] for payload in settled]) - truths
        motion += list(truths - truths.mean())
        errors += list(error)
        ratios += list(error / [payload[f"{name}_sigma_{suffix}"] for payload in settled])
        if raw:
            raw_errors += [p[raw[1]] - scene.truth(p["t"])[topic][key] for p in payloads[raw[0]] if p["t"] > SKIPPED_S]
    decimals = 3 if key == "heave_m" else 2
    sizes = (f"{rms(values):.{decimals}f}{unit}" if values else "" for values in (motion, raw_errors, errors))
    return f"| {name} | {' | '.join(sizes)} | {rms(ratios):.1f} |"


def motion_table() -> None:
    print("| Sea | Output | RMS motion | Raw sensor's error | Error | Error/sigma |\n|---|---|---|---|---|---|")
    for sea, options in SEAS.items():
        scenes = [ship_scene(seed, hull=Hull(np.random.default_rng(seed), **options)) for seed in SEEDS]
        runs = [(scene, run(scene, "hull", DURATION_S)) for scene in scenes]
        print(f"| {sea}", score(runs, "hull/attitude", "roll_deg", ("tilt/inclination", "incl_roll_deg"), "°"))
        print("|", score(runs, "hull/attitude", "pitch_deg", ("tilt/inclination", "incl_pitch_deg"), "°"))
        print("|", score(runs, "hull/heave", "heave_m", None, " m"), flush=True)
    runs = [(scene, run(scene, "mast", 6 * DURATION_S)) for scene in map(ship_scene, SEEDS)]
    print(f"| {next(iter(SEAS))}", score(runs, "mast/height", "height_m", ("gps/fix", "height_m"), " m"))


def occupancy_table() -> None:
    times, rows = np.arange(1.0, ROOM_DURATION_S), defaultdict(list)
    for seed in SEEDS:
        scene = ship_scene(seed, cabin=(cabin := Cabin(np.random.default_rng(seed), STAY_S)))
        payloads = run(scene, "cabin", ROOM_DURATION_S)
        truth = np.array([cabin.is_occupied(t) for t in times])

        def held(topic: str, key: str, payloads: Payloads = payloads) -> Any:
            said = np.array([False, *(bool(payload[key]) for payload in payloads[topic])])
            return said[np.searchsorted([payload["t"] for payload in payloads[topic]], times)]

        idle_s = times - np.maximum.accumulate(np.where(held("pir/detection", "motion"), times, -np.inf))
        methods = {
            "`occupancy`": held("cabin/occupancy", "occupied"),
            "the radar alone": held("radar/detection", "presence"),
            "the PIR and a 5 min timer": idle_s <= 300,
        }
        for method, said in methods.items():
            rows[method].append((np.mean(said != truth), np.sum(said[:-1] & ~said[1:] & truth[1:])))
    print("\n| Method | Time wrong | Switch-offs on a person |\n|---|---|---|")
    for method, results in rows.items():
        wrong, drops = zip(*results, strict=True)
        print(f"| {method} | {np.mean(wrong):.2%} | {sum(drops)} |")


if __name__ == "__main__":
    motion_table()
    occupancy_table()
