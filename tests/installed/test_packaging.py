import shutil
import sys

import numpy as np
import pytest

from bench import lend_cache, simulator
from smcg.simulation import sinr_db


def assert_beamforms(shell, smcg, folder, **environment):
    x, sent = simulator().generate(20_000)
    np.save(folder / "in.npy", x)
    shell(smcg, "run", folder / "in.npy", "--angle", 10, "-o", folder / "out.npy", **environment)
    assert sinr_db(np.load(folder / "out.npy")[5_000:], sent[0, 5_000:]) > 16


def test_the_cmake_install_runs_and_is_healthy(shell, installed, tmp_path):
    assert_beamforms(shell, installed.prefix / "bin" / "smcg", tmp_path)
    uses = "from gnuradio import smcg; assert smcg.beamformer is smcg.blocks.beamformer; smcg.Geometry.ula(2)"
    shell(sys.executable, "-c", uses, **installed.environment)
    printed = shell(installed.prefix / "bin" / "smcg", "doctor", **installed.environment)
    assert f"imports smcg from {installed.prefix}" in printed


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_pip_needs_no_checkout(route, shell, clone, tmp_path):
    pip, offline = [sys.executable, "-m", "pip"], ["--no-index", "--no-build-isolation", "--no-deps"]
    if route == "wheel":
        shell(*pip, "wheel", *offline, "-w", tmp_path, clone)
    source = next(tmp_path.glob("*.whl")) if route == "wheel" else f"git+file://{clone}"
    shell(*pip, "install", *offline, "--target", tmp_path / "target", source)
    shutil.rmtree(clone)
    lend_cache(tmp_path / "target" / "smcg")
    assert_beamforms(shell, tmp_path / "target/bin/smcg", tmp_path, PYTHONPATH=tmp_path / "target")
    assert (tmp_path / "target/smcg/grc/smcg_beamformer.block.yml").is_file()
    assert (tmp_path / "target/smcg/examples/first.grc").is_file()
    assert (tmp_path / "target/gnuradio/smcg/__init__.py").is_file()
    assert not (tmp_path / "target/gnuradio/__init__.py").exists()  # it would hide GNU Radio
    requirements = next(tmp_path.glob("target/*.dist-info/METADATA")).read_text().replace(" ", "").replace("(", "")
    assert all(f"Requires-Dist:{name}" in requirements for name in ("numba", "scipy", f"numpy=={np.__version__}"))
