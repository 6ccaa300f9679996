"""The pins, the wheel, an install from git, and a replay of the Dockerfile."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from ipcwvar.ui.runtime import server
from tests.browser.driver import visiting, walk_every_page
from tests.processes import ROOT, dashboard, free_port, running, skip_outside_ci, wait_until

NOBODY = 65534


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def pins(*files, platform=None):
    lines = (line for name in files for line in (ROOT / name).read_text().splitlines())
    return {
        canonicalize_name(pin.name): next(iter(pin.specifier)).version
        for pin in map(Requirement, lines)
        if not pin.marker or pin.marker.evaluate(platform)
    }


def test_the_pins_agree_with_pyproject():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = [line for extra in project["optional-dependencies"].values() for line in extra]
    for wanted, pinned in (
        (project["dependencies"], pins("requirements.txt")),
        (extras, pins("requirements.txt", "requirements-dev.txt")),
    ):
        for requirement in map(Requirement, wanted):
            assert pinned[canonicalize_name(requirement.name)] in requirement.specifier


def test_intel_macs_get_the_last_releases_that_have_wheels_for_them():
    usual = pins("requirements.txt", platform={"sys_platform": "linux"})
    intel = pins(
        "requirements.txt", platform={"sys_platform": "darwin", "platform_machine": "x86_64"}
    )
    assert intel.keys() == usual.keys()
    assert intel["llvmlite"].startswith("0.45.") and intel["numba"].startswith("0.62.")
    assert intel["numpy"].startswith("2.3.")  # the last that this numba allows


def test_the_image_owns_what_it_copies():
    copies = [line for line in (ROOT / "Dockerfile").read_text().splitlines() if "COPY" in line]
    assert copies and all("--chown=ipcwvar" in line for line in copies)


def test_listening_everywhere_still_gives_streamlit_a_name_to_print(monkeypatch):
    monkeypatch.setattr(server, "_require_free", lambda *_: None)
    monkeypatch.setattr(server, "prepare_process", lambda: None)
    monkeypatch.setattr(server.runpy, "run_module", lambda *_, **__: None)
    monkeypatch.setattr(sys, "argv", [])
    server.serve("0.0.0.0", 8501)
    assert "--browser.serverAddress=localhost" in sys.argv
    assert not any("allowedHosts" in word for word in sys.argv)


def check_installed_copy(browser, command, folder):
    folder.mkdir()
    env = {"IPCWVAR_CACHE_DIR": "", "HOME": str(folder / "home"), "XDG_CACHE_HOME": ""}
    run(command, "simulate", "--replicates", 5, cwd=folder, env=os.environ | env)
    assert len(list((folder / "home").rglob("ipcwvar/cache.db"))) == 1
    with dashboard(folder, [command]) as process, visiting(browser, process.url) as visit:
        walk_every_page(visit)
        button = visit.open("").page.get_by_role("button", name="Get intervals")
        assert button.evaluate("b => getComputedStyle(b).backgroundColor") == "rgb(23, 105, 170)"
        visit.open("curves").choose("Model", "CoxTime network").sees('pip install ".[neural]"')
    assert (folder / "store" / "cache.db").exists()


def dashboard_files(environment):
    (folder,) = environment.glob("lib/*/site-packages/ipcwvar/_dashboard")
    return {path for path in folder.rglob("*") if "__pycache__" not in path.parts}


@pytest.mark.slow
def test_the_wheel_and_an_install_from_git_give_the_whole_product(browser, tmp_path):
    run(sys.executable, "-m", "build", "--wheel", "--outdir", tmp_path, ROOT)
    run(sys.executable, "-m", "venv", tmp_path / "venv")
    pip, command = (tmp_path / "venv" / "bin" / name for name in ("pip", "ipcwvar"))
    run(pip, "install", "--no-compile", "-c", ROOT / "requirements.txt", *tmp_path.glob("*.whl"))
    check_installed_copy(browser, command, tmp_path / "from the wheel")
    if (ROOT / ".git").exists():
        from_the_wheel = dashboard_files(tmp_path / "venv")
        run(pip, "uninstall", "--yes", "ipcwvar")
        run(pip, "install", f"git+{ROOT.as_uri()}")
        assert dashboard_files(tmp_path / "venv") == from_the_wheel
        with dashboard(tmp_path / "git", [command]) as own, visiting(browser, own.url) as visit:
            assert visit.open("atlas").figure() != "[]"


def instructions():
    text = (ROOT / "Dockerfile").read_text().replace("\\\n", " ")
    return [line.split(maxsplit=1) for line in text.splitlines() if line and line[0] != "#"]


def copy_build_context(target):
    """What .dockerignore lets through."""
    for pattern in re.findall("^!(.*)", (ROOT / ".dockerignore").read_text(), re.MULTILINE):
        for path in ROOT.glob(pattern):
            copy = target / path.relative_to(ROOT)
            copy.parent.mkdir(parents=True, exist_ok=True)
            if path.is_dir():
                shutil.copytree(path, copy, ignore=shutil.ignore_patterns("__pycache__"))
            else:
                shutil.copy(path, copy)


@pytest.fixture
def unprivileged():
    """A clean folder, options that run a command as an ordinary user, and a Python for them."""
    user = {"user": NOBODY, "group": NOBODY, "extra_groups": []} if os.geteuid() == 0 else {}
    probe = "import sys, ensurepip; sys.exit(sys.version_info < (3, 11))"
    for python in (Path(sys.executable).resolve(), Path("/usr/bin/python3")):
        if not subprocess.run(
            ["sh", "-c", shlex.join([str(python), "-c", probe])],
            cwd="/",
            capture_output=True,
            **user,
        ).returncode:
            with tempfile.TemporaryDirectory() as folder:
                yield Path(folder), user, python
            return
    skip_outside_ci("no Python with venv that an ordinary user may run; on Debian: python3-venv")


@pytest.mark.slow
def test_the_dockerfiles_commands_work_for_an_unprivileged_user(browser, unprivileged):
    """No Docker engine is used: paths move into a folder, and the server listens on loopback."""
    (root, user, python), port = unprivileged, free_port()

    def moved(text):
        text = re.sub(r"/(opt|var/lib|home)/ipcwvar", lambda match: f"{root}{match[0]}", text)
        return text.replace("0.0.0.0", "127.0.0.1").replace("8501", str(port))

    for folder in (
        "/opt/ipcwvar",
        "/var/lib/ipcwvar",
        "/home/ipcwvar",
    ):  # the steps that root takes
        Path(moved(folder)).mkdir(parents=True)
    (root / "bin").mkdir()
    (root / "bin" / "python").symlink_to(python)
    copy_build_context(root / "context")
    env = {
        name: value
        for name, value in os.environ.items()
        if re.match("PIP_|.*_(proxy|PROXY)$", name)
    }
    env |= {"PATH": f"{root / 'bin'}:/usr/bin:/bin", "HOME": moved("/home/ipcwvar")}
    for path in (root, *root.rglob("*")) if user else ():
        os.chown(path, NOBODY, NOBODY, follow_symlinks=False)

    options, last = {"env": env, "cwd": root, **user}, {}
    for keyword, argument in instructions():
        last[keyword] = argument = moved(argument)
        if keyword == "ENV":
            env |= dict(
                pair.replace("$PATH", env["PATH"]).split("=", 1) for pair in argument.split()
            )
        elif keyword == "WORKDIR":
            options["cwd"] = argument
        elif keyword == "COPY":
            run(
                "cp", "-r", root / "context" / argument.split()[-2], argument.split()[-1], **options
            )
        elif keyword == "RUN" and "USER" in last:
            run("sh", "-c", argument, **options)

    assert last["USER"] != "root" and last["FROM"].endswith("-slim")
    assert last["VOLUME"] == env["IPCWVAR_CACHE_DIR"] and list(
        Path(env["NUMBA_CACHE_DIR"]).rglob("*.nbc")
    )
    assert run("ipcwvar", "simulate", **options).stderr == ""  # cached, so there is nothing to run
    health_check = json.loads(last["HEALTHCHECK"].split("CMD")[1])

    def is_healthy():
        return subprocess.run(health_check, capture_output=True, **options).returncode == 0

    assert not is_healthy()
    with running(json.loads(last["CMD"]), **options):
        wait_until(is_healthy)
        with visiting(browser, f"http://127.0.0.1:{last['EXPOSE']}") as visit:
            assert visit.open("simulate").figure() != "[]"
            visit.has_no_error()
