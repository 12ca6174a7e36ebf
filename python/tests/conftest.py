import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """Each test works in a folder of its own, with a copy of the shipped configs."""
    shutil.copytree(ROOT / "configs", tmp_path / "configs")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def command():
    """Runs the command with these words, which are split at spaces, and returns its output."""

    def run(words):
        return subprocess.check_output([sys.executable, "-m", "sunjitter", *words.split()], text=True)

    return run


@pytest.fixture(scope="session")
def schema():
    """The config's JSON Schema."""
    return json.loads(subprocess.check_output([sys.executable, "-m", "sunjitter", "schema"]))
