import json
import os
import re
import subprocess
import sys

from support import ROOT, fusiond


def install(folder, source):
    (folder / "my_package.py").write_text(source)
    (info := folder / "my_package-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: my_package\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[fusiond.drivers]\nhpa = my_package:Hectopascals\n")
    (folder / "s.toml").write_text('sources.a = { driver = "hpa", rate_hz = 1, publish = true }')
    return os.environ | {"PYTHONPATH": str(folder)}


def test_the_driver_in_the_docs_works_from_another_package(tmp_path):
    [source] = re.findall(r"```python\n(.*?)```", (ROOT / "docs/architecture.md").read_text(), re.DOTALL)
    done = fusiond("replay", tmp_path / "s.toml", "--input", "a=-", input="1013.25\n", env=install(tmp_path, source))
    assert json.loads(done.stdout)["payload"]["pressure_pa"] == 101_325


def test_a_broken_plug_in_is_named_and_spoils_no_other(tmp_path):
    environment = install(tmp_path, "import absent_module")
    refused, listed = fusiond("check", tmp_path / "s.toml", env=environment), fusiond("drivers", env=environment)
    assert (refused.returncode, refused.stderr.startswith("sources.a.driver: "), listed.returncode) == (2, True, 0)
    assert "absent_module" in refused.stderr
    assert "nmea " in listed.stdout


def test_only_what_is_configured_is_imported():
    script = """
import sys, fusiond.cli.run, fusiond.settings
fusiond.settings.parse({"sources": {"gps": {"driver": "nmea"}}})
print(*sys.modules)
"""
    loaded = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert "fusiond_drivers.nmea" in loaded
    assert not loaded & {"fusiond_drivers.jewell", "fusiond.estimators", "fusiond.sim", "numpy", "amqtt", "gpiod"}
