"""The wheel, an install from git, and a replay of the Dockerfile. Run by make test-install."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from tests.browser.driver import visiting, walk_every_page
from tests.processes import ROOT, dashboard, free_port, running, skip_outside_ci, wait_until

pytestmark = pytest.mark.install

NOBODY = 65534  # the ID of the user, and the group, with no rights
THEME_BLUE = "rgb(23, 105, 170)"  # primaryColor in .streamlit/config.toml
IMAGE_FOLDERS = ("/opt/ipcwvar", "/var/lib/ipcwvar", "/home/ipcwvar")


def run(*command, **options):
    """Run a command that must succeed, and return its finished process."""
    process = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert process.returncode == 0, process.stdout + process.stderr
    return process


def check_installed_copy(browser, command, folder):
    folder.mkdir()
    env = {"IPCWVAR_CACHE_DIR": "", "HOME": str(folder / "home"), "XDG_CACHE_HOME": ""}
    run(command, "simulate", "--replicates", 5, cwd=folder, env=os.environ | env)
    assert len(list((folder / "home").rglob("ipcwvar/cache.db"))) == 1
    with dashboard(folder, [command]) as server, visiting(browser, server.url) as visit:
        walk_every_page(visit)
        button = visit.open("").page.get_by_role("button", name="Get intervals")
        assert button.evaluate("button => getComputedStyle(button).backgroundColor") == THEME_BLUE
        visit.open("curves").choose("Model", "CoxTime network").sees('pip install ".[neural]"')
    assert (folder / "store" / "cache.db").exists()


def dashboard_files(environment):
    (folder,) = environment.glob("lib/*/site-packages/ipcwvar/_dashboard")
    return {path for path in folder.rglob("*") if "__pycache__" not in path.parts}


def test_the_wheel_and_an_install_from_git_give_the_whole_product(browser, tmp_path):
    environment = tmp_path / "venv"
    pip = environment / "bin" / "pip"
    command = environment / "bin" / "ipcwvar"
    run(sys.executable, "-m", "build", "--wheel", "--outdir", tmp_path, ROOT)
    run(sys.executable, "-m", "venv", environment)
    run(pip, "install", "--no-compile", "-c", ROOT / "requirements.txt", *tmp_path.glob("*.whl"))
    check_installed_copy(browser, command, tmp_path / "from the wheel")
    if not (ROOT / ".git").exists():
        return

    from_the_wheel = dashboard_files(environment)
    run(pip, "uninstall", "--yes", "ipcwvar")
    run(pip, "install", f"git+{ROOT.as_uri()}")
    assert dashboard_files(environment) == from_the_wheel
    with dashboard(tmp_path / "git", [command]) as server, visiting(browser, server.url) as visit:
        assert visit.open("atlas").figure() != "[]"


def dockerfile_instructions():
    """Return the Dockerfile as pairs of a keyword and its argument."""
    text = (ROOT / "Dockerfile").read_text().replace("\\\n", " ")
    return [line.split(maxsplit=1) for line in text.splitlines() if line and line[0] != "#"]


def copy_build_context(target):
    """Copy to ``target`` what .dockerignore lets through."""
    for pattern in re.findall("^!(.*)", (ROOT / ".dockerignore").read_text(), re.MULTILINE):
        for path in ROOT.glob(pattern):
            copy = target / path.relative_to(ROOT)
            copy.parent.mkdir(parents=True, exist_ok=True)
            if path.is_dir():
                shutil.copytree(path, copy, ignore=shutil.ignore_patterns("__pycache__"))
            else:
                shutil.copy(path, copy)


@pytest.fixture
def ordinary_user():
    """The options with which subprocess runs a command without root's rights."""
    if os.geteuid() != 0:
        return {}
    return {"user": NOBODY, "group": NOBODY, "extra_groups": []}


@pytest.fixture
def ordinary_python(ordinary_user):
    """A Python with venv that the ordinary user may run."""
    probe = "import sys, ensurepip; sys.exit(sys.version_info < (3, 11))"
    for python in (Path(sys.executable).resolve(), Path("/usr/bin/python3")):
        command = ["sh", "-c", shlex.join([str(python), "-c", probe])]
        if subprocess.run(command, cwd="/", capture_output=True, **ordinary_user).returncode == 0:
            return python
    return skip_outside_ci(
        "no Python with venv that an ordinary user may run; on Debian: python3-venv"
    )


@pytest.fixture
def image_root(ordinary_user, ordinary_python):
    """A folder that stands for the image's file system, after the steps that root takes."""
    # Not under tmp_path, which only the user who runs the tests may enter.
    with tempfile.TemporaryDirectory() as name:
        root = Path(name)
        for folder in IMAGE_FOLDERS:
            Path(f"{root}{folder}").mkdir(parents=True)
        (root / "bin").mkdir()
        (root / "bin" / "python").symlink_to(ordinary_python)
        copy_build_context(root / "context")
        if ordinary_user:
            for path in (root, *root.rglob("*")):
                os.chown(path, NOBODY, NOBODY, follow_symlinks=False)
        yield root


def replay_dockerfile(root, user, port):
    """Take the Dockerfile's steps without Docker: paths move into ``root``, servers to loopback.

    Return the last argument of each keyword, and the options that run a command in the image.
    """

    def relocated(text):
        text = re.sub("|".join(IMAGE_FOLDERS), lambda folder: f"{root}{folder[0]}", text)
        return text.replace("0.0.0.0", "127.0.0.1").replace("8501", str(port))

    pip_settings = re.compile("PIP_|.*_(proxy|PROXY)$")
    env = {name: value for name, value in os.environ.items() if pip_settings.match(name)}
    env |= {"PATH": f"{root / 'bin'}:/usr/bin:/bin", "HOME": relocated("/home/ipcwvar")}
    in_image = {"env": env, "cwd": root, **user}
    last_argument = {}
    for keyword, text in dockerfile_instructions():
        argument = relocated(text)
        last_argument[keyword] = argument
        if keyword == "ENV":
            assignments = [word.replace("$PATH", env["PATH"]) for word in argument.split()]
            env |= dict(assignment.split("=", 1) for assignment in assignments)
        elif keyword == "WORKDIR":
            in_image["cwd"] = argument
        elif keyword == "COPY":
            source, target = argument.split()[-2:]
            run("cp", "-r", root / "context" / source, target, **in_image)
        elif keyword == "RUN" and "USER" in last_argument:
            run("sh", "-c", argument, **in_image)
    return last_argument, in_image


def test_the_dockerfiles_commands_work_for_an_unprivileged_user(browser, image_root, ordinary_user):
    image, in_image = replay_dockerfile(image_root, ordinary_user, free_port())
    env = in_image["env"]
    assert int(image["USER"]) > 0  # a number, which a cluster can check is not root
    assert image["FROM"].endswith("-slim")
    assert image["VOLUME"] == env["IPCWVAR_CACHE_DIR"]
    assert list(Path(env["NUMBA_CACHE_DIR"]).rglob("*.nbc"))
    assert run("ipcwvar", "simulate", **in_image).stderr == ""  # cached, so nothing is run
    health_check = json.loads(image["HEALTHCHECK"].split("CMD")[1])

    def is_healthy():
        return subprocess.run(health_check, capture_output=True, **in_image).returncode == 0

    assert not is_healthy()
    with running(json.loads(image["CMD"]), **in_image):
        wait_until(is_healthy, pause=0.5)
        with visiting(browser, f"http://127.0.0.1:{image['EXPOSE']}") as visit:
            assert visit.open("simulate").figure() != "[]"
            visit.has_no_error()
