"""The pins, and what the Dockerfile relies on. test_installation.py installs from them."""

import re
import subprocess
import sys
import tomllib

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from ipcwvar.ui.runtime import server
from tests.processes import ROOT


def pins(*files, platform=None):
    """Return the pinned version of each library that the files install on ``platform``."""
    versions = {}
    for name in files:
        for pin in map(Requirement, (ROOT / name).read_text().splitlines()):
            if not pin.marker or pin.marker.evaluate(platform):
                versions[canonicalize_name(pin.name)] = next(iter(pin.specifier)).version
    return versions


def assert_satisfied(requirements, versions):
    for requirement in map(Requirement, requirements):
        assert versions[canonicalize_name(requirement.name)] in requirement.specifier


def test_the_pins_agree_with_pyproject():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert_satisfied(project["dependencies"], pins("requirements.txt"))
    for extra in project["optional-dependencies"].values():
        assert_satisfied(extra, pins("requirements.txt", "requirements-dev.txt"))


def test_intel_macs_get_the_last_releases_that_have_wheels_for_them():
    usual = pins("requirements.txt", platform={"sys_platform": "linux"})
    intel = pins(
        "requirements.txt", platform={"sys_platform": "darwin", "platform_machine": "x86_64"}
    )
    assert intel.keys() == usual.keys()
    assert intel["llvmlite"].startswith("0.45.")
    assert intel["numba"].startswith("0.62.")
    assert intel["numpy"].startswith("2.3.")  # the last that this numba allows


def test_the_image_owns_what_it_copies():
    copies = [line for line in (ROOT / "Dockerfile").read_text().splitlines() if "COPY" in line]
    assert copies
    (user,) = re.findall(r"^USER (\d+)$", (ROOT / "Dockerfile").read_text(), re.MULTILINE)
    assert all(f"--chown={user} " in line for line in copies)


def test_listening_everywhere_still_gives_streamlit_a_name_to_print(monkeypatch):
    monkeypatch.setattr(server, "_require_free", lambda *_: None)
    monkeypatch.setattr(server, "prepare_process", lambda: None)
    monkeypatch.setattr(server.runpy, "run_module", lambda *_, **__: None)
    monkeypatch.setattr(sys, "argv", [])
    server.serve("0.0.0.0", 8501)
    assert "--browser.serverAddress=localhost" in sys.argv
    assert not any("allowedHosts" in word for word in sys.argv)


def test_the_code_for_old_files_is_not_loaded_until_one_is_opened():
    code = """
import pickle, sys
import ipcwvar.cli.prediction_run, ipcwvar.cli.saved_model
from ipcwvar import *

pickle.loads(pickle.dumps(SurvivalBlend(1)))
print([name for name in sys.modules if "old_files" in name])
"""
    ran = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert ran.stdout == "[]\n", ran.stderr
