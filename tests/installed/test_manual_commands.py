"""The manual's ways to install, line by line. Nothing leaves the test's folder, and apt only rehearses."""

import os
import site
import sys
from pathlib import Path

import pytest

from bench import ROOT, SYSTEM_PYTHON, lend_cache
from pages import commands

CMAKE, UNINSTALL, PIP = commands("installing.md")
BLOCKS = "import smcg.blocks as b; b.beamformer(4, subbands=128); b.beamformer(4, mode='paper'); b.calibrator(4)"


@pytest.fixture
def enter(shell, tmp_path):
    """Runs lines in `cwd`, as a user whose home is the test's folder, and returns what they printed."""
    if sys.base_prefix != "/usr":
        pytest.skip("the manual's commands are for the system's Python")
    sudo = tmp_path / "bin" / "sudo"
    sudo.parent.mkdir()
    sudo.write_text('#!/bin/sh\n[ "$1" = apt ] && shift && exec apt-get --simulate "$@"\nexec "$@"\n')
    sudo.chmod(0o755)
    path = os.pathsep.join([str(sudo.parent), str(tmp_path / "stage/usr/local/bin"), os.environ["PATH"]])

    def run(lines, cwd, **environment):
        printed = ""
        for line in lines:
            for package in (*tmp_path.glob("*/python/smcg"), *tmp_path.rglob("*-packages/smcg")):
                lend_cache(package)
            printed += shell("sh", "-ec", line, cwd=cwd, HOME=tmp_path, PATH=path, **environment)
        return printed

    return run


def test_the_readme_from_a_clone_to_blocks_that_need_no_compiling(enter, repository, shell, tmp_path):
    [clone, demo, install, test], prefix = commands("README.md")[0], tmp_path / "prefix"
    enter([clone.replace("URL", str(repository))], tmp_path)
    assert "SINR after SM-CG:    15" in enter([demo], tmp_path / "gr-smcg")
    lend_cache(prefix / shell(SYSTEM_PYTHON, ROOT / "cmake" / "site_folder.py", prefix).strip() / "smcg")
    assert "FAIL" not in enter([f"{install} {prefix}"], tmp_path / "gr-smcg")
    printed = shell(SYSTEM_PYTHON, "-c", BLOCKS, HOME=tmp_path, NUMBA_CACHE_DIR=tmp_path / "another user's")
    assert "compiling" not in printed
    assert f"\n{demo} --headless\n{install}\n{test}\n" in (ROOT / ".ci" / "run").read_text()


def test_cmake_and_its_uninstall(enter, clone, shell, tmp_path):
    stage = tmp_path / "stage"
    enter(CMAKE, clone, DESTDIR=stage)
    package = Path("/", next(stage.rglob("*-packages")).relative_to(stage))
    assert str(package) in shell(SYSTEM_PYTHON, "-c", "import site; print(site.getsitepackages())")
    assert (stage / "usr/local/share/gnuradio/grc/blocks/smcg_beamformer.block.yml").is_file()
    lend_cache(clone / "python/smcg")
    assert "100% tests passed" in enter(["ctest --test-dir build"], clone)
    enter(UNINSTALL, clone, DESTDIR=stage)
    assert [path for path in stage.rglob("*") if path.is_file() or "smcg" in path.name] == []


def test_pip(enter, clone, shell, tmp_path):
    # Offline: the build tools are those of the Python that runs the tests. pip reads the 0 as "no isolation".
    enter(PIP[:3], clone, PIP_NO_INDEX=1, PIP_NO_BUILD_ISOLATION=0, PYTHONPATH=site.getsitepackages()[0])
    assert not list(tmp_path.rglob("site-packages/numpy*"))
    enter(PIP[3:], clone)
    smcg = tmp_path / "smcg-venv/bin/smcg"
    assert "FAIL" not in shell(smcg, "doctor", HOME=tmp_path)
    shell(SYSTEM_PYTHON, "-c", "from gnuradio import smcg; smcg.beamformer(2)", HOME=tmp_path)
    shell("grcc", "-o", tmp_path, ROOT / "examples" / "simulated_headless.grc", HOME=tmp_path)
    assert "SINR after SM-CG:    15" in shell(SYSTEM_PYTHON, tmp_path / "simulated_headless.py", HOME=tmp_path)
    shell(smcg, "install-grc", "--remove", HOME=tmp_path)
    printed = shell(smcg, "doctor", status=1, HOME=tmp_path)
    assert printed.count("FAIL") == 2
    assert "-m smcg install-grc" in printed


def test_the_benchmark(enter):
    assert "flowgraph  The block" in enter(commands("architecture.md")[0][-1:], ROOT)
