import os
import shutil
import site
import sys
from pathlib import Path

import numpy as np
import pytest

from bench import ROOT, lend_cache, simulator
from smcg.simulation import sinr_db

SYSTEM_PYTHON = getattr(sys, "_base_executable", sys.executable)


def assert_beamforms(shell, smcg, folder):
    x, sent = simulator().generate(20_000)
    np.save(folder / "in.npy", x)
    shell(smcg, "run", folder / "in.npy", "--angle", 10, "-o", folder / "out.npy")
    assert sinr_db(np.load(folder / "out.npy")[5_000:], sent[0, 5_000:]) > 16


def test_the_cmake_install_runs_and_is_healthy(shell, installed, tmp_path):
    assert_beamforms(shell, installed.prefix / "bin" / "smcg", tmp_path)
    printed = shell(installed.prefix / "bin" / "smcg", "doctor", **installed.environment)
    assert f"imports smcg from {installed.prefix}" in printed


def test_the_default_prefix_destdir_and_uninstall(shell, tmp_path):
    if sys.base_prefix != "/usr":
        pytest.skip("the default prefix suits the system's Python only")
    stage = tmp_path / "stage"
    shell("cmake", "-S", ROOT, "-B", tmp_path / "build")
    shell("cmake", "--install", tmp_path / "build", DESTDIR=stage)
    package = Path("/", next(stage.rglob("*-packages")).relative_to(stage))
    assert str(package) in shell(SYSTEM_PYTHON, "-c", "import site; print(site.getsitepackages())")
    assert (stage / "usr/local/share/gnuradio/grc/blocks/smcg_beamformer.block.yml").is_file()
    shell(stage / "usr/local/bin/smcg", "--version")
    shell("cmake", "--build", tmp_path / "build", "--target", "uninstall", DESTDIR=stage)
    assert [path for path in stage.rglob("*") if path.is_file() or "smcg" in path.name] == []


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_pip_then_one_command_for_grc(route, shell, tmp_path):
    source, venv, home = tmp_path / "source", tmp_path / "venv", tmp_path / "home"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "build", "__pycache__", "*.egg-info"))
    shell(SYSTEM_PYTHON, "-m", "venv", "--system-site-packages", venv)
    # Offline: the build tools are those of the Python that runs the tests.
    offline = ["--no-index", "--no-build-isolation"]
    tools = {"PYTHONPATH": os.pathsep.join(site.getsitepackages()[:1])}
    if route == "wheel":
        shell(venv / "bin/pip", "wheel", *offline, "--no-deps", "-w", tmp_path, source, **tools)
        target = next(tmp_path.glob("*.whl"))
    else:
        identity = ["-c", "user.name=test", "-c", "user.email=test@example.org"]
        for command in (["init"], ["add", "."], [*identity, "commit", "-m", "test"]):
            shell("git", *command, cwd=source)
        target = f"git+file://{source}"
    shell(venv / "bin/pip", "install", *offline, target, **tools)
    shutil.rmtree(source)
    lend_cache(next(venv.rglob("site-packages/smcg")))
    assert not list(venv.rglob("site-packages/numpy*"))
    assert_beamforms(shell, venv / "bin/smcg", tmp_path)

    home.mkdir()
    if "smcg" in shell(SYSTEM_PYTHON, "-c", "import importlib.util as u; print(u.find_spec('smcg'))", HOME=home):
        pytest.skip("smcg is installed for the whole system, which hides what install-grc does")
    assert "-m smcg install-grc" in shell(venv / "bin/smcg", "doctor", status=1, HOME=home)
    shell(venv / "bin/smcg", "install-grc", HOME=home)
    assert "FAIL" not in shell(venv / "bin/smcg", "doctor", HOME=home)
    shell("grcc", "-o", tmp_path, ROOT / "examples" / "simulated_headless.grc", HOME=home)
    assert "SINR after SM-CG:    15" in shell(SYSTEM_PYTHON, tmp_path / "simulated_headless.py", HOME=home)
    shell(venv / "bin/smcg", "install-grc", "--remove", HOME=home)
    assert shell(venv / "bin/smcg", "doctor", status=1, HOME=home).count("FAIL") == 2
