"""These tests use the module as installed, away from the checkout and from the user's own settings."""

import os
import shutil
import site
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from bench import ROOT, lend_cache

# Whatever smcg is installed for the whole system must neither help a test nor be touched by one.
HIDE_THE_SYSTEM_S = """
import sys
from importlib.machinery import PathFinder

def find_spec(name, path=None, target=None, find=PathFinder.find_spec):
    own = [entry for entry in path or sys.path if not entry.startswith("/usr/")]
    return find(name, own if name in ("smcg", "gnuradio.smcg") else path, target)

PathFinder.find_spec = find_spec
"""


@pytest.fixture(scope="session")
def shell(tmp_path_factory):
    """Runs a command in an empty home folder and returns what it printed. It must end with `status`."""
    gr = pytest.importorskip("gnuradio.gr", reason="needs GNU Radio")
    home = tmp_path_factory.mktemp("home")
    dropped = ("PYTHON", "GRC_", "XDG_", "QT_", "DISPLAY", "WAYLAND")
    base = {key: value for key, value in os.environ.items() if not key.startswith(dropped)} | {"HOME": str(home)}

    base["GR_CONF_GRC_GLOBAL_BLOCKS_PATH"] = os.path.join(gr.prefix(), "share/gnuradio/grc/blocks")
    user_site = Path(site.getusersitepackages()).relative_to(site.getuserbase())

    def run(*command, status=0, cwd=home, **environment):
        folder = Path(environment.get("HOME", home), ".local", user_site)
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "usercustomize.py").write_text(HIDE_THE_SYSTEM_S)
        if not shutil.which(command[0]):
            pytest.skip(f"needs {command[0]}")
        done = subprocess.run(
            list(map(str, command)),
            env=base | {key: str(value) for key, value in environment.items()},
            cwd=cwd,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            timeout=600,
        )
        assert done.returncode == status, done.stdout
        return done.stdout

    return run


@pytest.fixture(scope="session")
def installed(shell, tmp_path_factory):
    folder = tmp_path_factory.mktemp("cmake install")
    shell("cmake", "-S", ROOT, "-B", folder / "build", f"-DPYTHON_EXECUTABLE={sys.executable}")
    shell("cmake", "--install", folder / "build", "--prefix", folder)
    lend_cache(next(folder.glob("lib/*/*-packages/smcg")))
    blocks = folder / "share/gnuradio/grc/blocks"
    return SimpleNamespace(
        prefix=folder,
        examples=folder / "share/gnuradio/examples/smcg",
        environment={"PYTHONPATH": next(folder.glob("lib/*/*-packages")), "GRC_BLOCKS_PATH": blocks},
    )


@pytest.fixture(scope="session")
def repository(shell, tmp_path_factory):
    """The checkout as it stands, committed."""
    folder = tmp_path_factory.mktemp("repository") / "gr-smcg"
    shutil.copytree(ROOT, folder, ignore=shutil.ignore_patterns(".*", "build", "__pycache__", "*.egg-info"))
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.org"]
    for command in (["init"], ["add", "."], [*identity, "commit", "-m", "test"]):
        shell("git", *command, cwd=folder)
    return folder


@pytest.fixture
def clone(shell, repository, tmp_path):
    shell("git", "clone", repository, cwd=tmp_path)
    return tmp_path / "gr-smcg"
