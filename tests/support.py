"""Helpers that several test modules use."""

import io
import json
import socket
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np

from fusiond import plugins, settings
from fusiond.replay import Replay

ROOT = Path(__file__).parent.parent
FUSIOND = [sys.executable, "-m", "fusiond"]


def config(text):
    return settings.parse({"node": "n"} | tomllib.loads(text))


def driver(name, connection=None, **options):
    kind = plugins.load_driver(name)
    return kind(kind.settings_type(**options), connection)


def frames(decoder, *chunks):
    return [frame for chunk in chunks for frame in decoder.decode(chunk, 0.0)] + list(decoder.finish())


def payloads(decoder, *chunks):
    return [sample.payload() for frame in frames(decoder, *chunks) for sample in frame.samples]


def sentence(body):
    total = 0
    for byte in body.encode():
        total ^= byte
    return f"${body}*{total:02X}\r\n".encode()


def table(**columns):
    """A CSV file. None is an empty cell."""
    rows = zip(*np.broadcast_arrays(*(np.asarray(column, dtype=object) for column in columns.values())), strict=True)
    lines = [",".join(columns), *(",".join("" if cell is None else str(cell) for cell in row) for row in rows)]
    return "\n".join(lines).encode() + b"\n"


def by_kind(messages):
    found = {}
    for message in messages:
        found.setdefault(message.record.kind, []).append(message.record.payload())
    return found


def replay(text, **files):
    """Payloads by kind."""
    run = Replay(config(text), {name: io.BytesIO(content) for name, content in files.items()})
    found = by_kind(run)
    assert not any(runner.faults for runner in run.pipeline.runners.values())
    return found


def estimate(kind, more="", **files):
    """Replay CSV files through one estimator."""
    sources = "".join(f'sources.{name}.driver = "csv"\n' for name in files)
    return replay(f'{sources}[estimators.e]\nkind = "{kind}"\ninputs = {json.dumps(list(files))}\n{more}', **files)


def column(found, *keys, after=-np.inf, before=np.inf):
    """Arrays of `t` and of each key, with NaN for null."""
    rows = [[payload[key] for key in ("t", *keys)] for payload in found if after <= payload["t"] < before]
    assert rows
    return np.array(rows, dtype=float).T


def at(found, t):
    """What a subscriber last heard."""
    return [payload for payload in found if payload["t"] <= t][-1]


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


def free_port(kind=socket.SOCK_STREAM):
    with socket.socket(type=kind) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def fusiond(*arguments, **options):
    return subprocess.run([*FUSIOND, *map(str, arguments)], capture_output=True, text=True, timeout=60, **options)
