import contextlib
import csv
import os
import re
import signal
import subprocess

import pytest

from bench import Subscriber, is_listening, wait_until
from support import FUSIOND, fusiond

ROLL = re.compile(r"roll_deg +(-?[\d.]+) +([\d.]+) +(-?[\d.]+)")


@pytest.mark.parametrize("stop", [lambda pid: os.killpg(pid, signal.SIGINT), lambda pid: os.kill(pid, signal.SIGTERM)])
def test_the_demo_works_with_no_terminal_and_leaves_nothing_behind(bench, stop):
    (scratch := bench.folder / "tmp").mkdir()
    environment = os.environ | {"TMPDIR": str(scratch)}
    demo = bench.spawn(*FUSIOND, "demo", log="demo.log", env=environment, start_new_session=True)
    estimate, sigma, truth = map(float, wait_until(lambda: ROLL.search(bench.log("demo.log"))).groups())
    assert abs(estimate - truth) < 4 * sigma
    port, pattern = re.search(r"mosquitto_sub -h 127.0.0.1 -p (\d+) -v -t '(.*)'", bench.log("demo.log")).groups()
    with Subscriber(int(port), pattern) as bus:
        assert bus.next("hull/heave")["heave_m"] is not None
        stop(demo.pid)
        assert demo.wait(10) == 0
    assert (list(scratch.iterdir()), is_listening(int(port))) == ([], False)
    with pytest.raises(ProcessLookupError):
        os.killpg(demo.pid, 0)
    assert not re.search("\x1b|Traceback|ERROR|WARNING", bench.log("demo.log")), bench.log("demo.log")


def test_on_a_terminal_the_table_is_redrawn_in_place():
    ours, theirs = os.openpty()
    shown, environment = b"", os.environ | {"TERM": "xterm"}
    with subprocess.Popen([*FUSIOND, "demo", "--duration", "2"], stdout=theirs, env=environment) as demo:
        os.close(theirs)
        with contextlib.suppress(OSError), os.fdopen(ours, "rb", buffering=0) as screen:
            while data := screen.read(4096):
                shown += data
    assert (demo.returncode, shown.count(b"\x1b[H") > 1) == (0, True)


@pytest.mark.parametrize(("scene", "key"), [("survey", "heading_deg"), ("crane", "primary_deg")])
def test_the_other_scenes_show_estimates_near_their_truth(bench, scene, key):
    demo = bench.spawn(
        *FUSIOND, "demo", scene, log="demo.log", start_new_session=True, env=os.environ | {"TMPDIR": str(bench.folder)}
    )
    bench.callback(demo.wait, 10)
    bench.callback(demo.terminate)
    row = re.compile(ROLL.pattern.replace("roll_deg", key))
    estimate, sigma, truth = map(float, wait_until(lambda: row.search(bench.log("demo.log"))).groups())
    assert abs(estimate - truth) < 4 * sigma < 40


def test_the_demo_names_a_port_that_is_taken(bench):
    bench.start_broker()
    done = fusiond("demo", "--mqtt-port", bench.port)
    assert (done.returncode, "choose another" in done.stderr) == (2, True)


def test_sim_serves_a_daemon_with_the_settings_and_truth_that_it_writes(bench):
    bench.start_broker()
    bus, ports, truth = bench.subscribe(), bench.folder / "my ports", bench.folder / "truth.csv"
    sim = bench.spawn(*FUSIOND, "sim", "--dir", ports, "--mqtt-url", bench.url, "--truth", truth, log="sim.log")
    wait_until(lambda: "fusiond run" in bench.log("sim.log"))
    bench.start_daemon((ports / "sim.toml").read_text())
    attitude = bus.next("hull/attitude", lambda attitude: attitude["roll_deg"] is not None)
    bus.next("health", lambda health: health["t"] > attitude["t"] + 0.5)
    sim.send_signal(signal.SIGINT)
    assert (sim.wait(10), list(ports.iterdir())) == (0, [])
    nearest = min(csv.DictReader(truth.read_text().splitlines()), key=lambda row: abs(float(row["t"]) - attitude["t"]))
    assert abs(attitude["roll_deg"] - float(nearest["roll_deg"])) < 4 * attitude["roll_sigma_deg"]
