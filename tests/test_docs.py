"""The docs' samples run, and their links lead somewhere."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.processes import ROOT

PAGES = [
    path
    for pattern in ("README.md", "CHANGELOG.md", "docs/*.md", "benchmarks/results/*.md")
    for path in sorted(ROOT.glob(pattern))
]


def samples(language):
    """Return a test case for each page with code in ``language``: its blocks, joined."""
    cases = []
    for page in PAGES:
        blocks = re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)
        if blocks:
            cases.append(pytest.param("\n".join(blocks), id=page.name))
    return cases


@pytest.mark.parametrize("code", samples("python"))
def test_python_samples_run(code, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(code, names)
    assert len(names) > 1


@pytest.mark.parametrize("code", samples("sh"))
@pytest.mark.slow
def test_shell_samples_run(code, tmp_path):
    env = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    shell = subprocess.run(
        ["sh", "-ec", code], cwd=tmp_path, env=env, capture_output=True, text=True
    )
    assert shell.returncode == 0, shell.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall("^#+ (.*)", target.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub("[',]", "", heading).replace(" ", "-") for heading in headings]
