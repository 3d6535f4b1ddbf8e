"""Each cure that `smcg doctor` prints is run, and must leave it content."""

import re
import shutil
import subprocess
import sys

import pytest

from bench import ROOT, SYSTEM_PYTHON
from smcg.cli import _installation, doctor


@pytest.fixture
def cured(shell, installed, tmp_path):
    """Runs doctor, and then its cures and doctor again in one shell. Returns the first report."""

    def run(**environment):
        smcg, environment = installed.prefix / "bin" / "smcg", environment | {"HOME": tmp_path}
        printed = shell(smcg, "doctor", status=1, **environment)
        cures = dict.fromkeys(re.findall("Cure: (.*)", printed))
        assert "FAIL" not in shell("sh", "-ec", "\n".join([*cures, f"'{smcg}' doctor"]), **environment)
        return printed

    return run


def test_a_prefix_that_python_does_not_search(cured):
    assert "install-grc" in cured()


def test_the_slow_path(cured, installed):
    assert "SMCG_NO_NUMBA is set" in cured(SMCG_NO_NUMBA=1, **installed.environment)


def test_block_descriptions_of_another_version(cured, installed, tmp_path):
    shutil.copytree(ROOT / "grc", tmp_path / "old")
    for description in list((tmp_path / "old").iterdir())[:2]:
        description.write_text(description.read_text() + "\n")
    assert "another version" in cured(**installed.environment | {"GRC_BLOCKS_PATH": tmp_path / "old"})


def test_a_numpy_from_pip_that_hides_the_system_s(shell, installed, tmp_path):
    user = tmp_path / shell(SYSTEM_PYTHON, "-m", "site", "--user-site", HOME=tmp_path).strip()
    files = {
        "numpy/__init__.py": "raise ImportError('not the NumPy that GNU Radio was built for')",
        "numpy-2.99.dist-info/METADATA": "Metadata-Version: 2.1\nName: numpy\nVersion: 2.99\n",
    }
    files["numpy-2.99.dist-info/RECORD"] = "".join(f"{name},,\n" for name in [*files, "numpy-2.99.dist-info/RECORD"])
    for name, text in files.items():
        (user / name).parent.mkdir(parents=True, exist_ok=True)
        (user / name).write_text(text)
    # The stand-in cannot run smcg as a real NumPy 2 would, so only the Pythons that doctor asks get it.
    script = "import os, sys, smcg.cli; os.environ['HOME'] = sys.argv[1]; smcg.cli.main(['doctor'])"
    printed = shell(SYSTEM_PYTHON, "-c", script, tmp_path, **installed.environment)
    cure = re.search(rf"NumPy 2.99 in {user} hides.*\n.*Cure: (.*)", printed)[1]
    assert printed.count("Cure") == 1
    shell("sh", "-c", cure, HOME=tmp_path)
    shell(SYSTEM_PYTHON, "-c", "import gnuradio.gr", HOME=tmp_path)


def test_a_venv_is_reported_on_too(shell, installed, tmp_path):
    shell(SYSTEM_PYTHON, "-m", "venv", "--without-pip", "--system-site-packages", tmp_path / "venv")
    printed = shell(tmp_path / "venv/bin/python", "-m", "smcg", "doctor", **installed.environment)
    assert f"The compiled path is on in {tmp_path}/venv/bin/python" in printed


def test_grc_without_gtk(shell, installed, tmp_path):
    (tmp_path / "gi.py").write_text("def require_version(*_): raise ValueError('Namespace Gtk not available')")
    path = f"{tmp_path}:{installed.environment['PYTHONPATH']}"
    printed = shell(installed.prefix / "bin/smcg", "doctor", status=1, **installed.environment | {"PYTHONPATH": path})
    assert "Gtk not available\n      Cure: sudo apt install gir1.2-gtk-3.0" in printed


def test_apt_knows_the_cure_for_a_missing_gnuradio():
    if not shutil.which("apt-get"):
        pytest.skip("needs apt")
    _, _, *arguments = _installation.GET_GNURADIO.split()
    assert subprocess.run(["apt-get", "--simulate", *arguments], capture_output=True).returncode == 0


def test_grc_s_config_may_want_the_install_prefix(tmp_path, monkeypatch):
    (tmp_path / "gnuradio/grc/core").mkdir(parents=True)
    (tmp_path / "gnuradio/__init__.py").touch()
    (tmp_path / "gnuradio/gr.py").write_text("version, prefs, prefix = lambda: '3.11.0.0git', dict, lambda: '/opt'")
    (tmp_path / "gnuradio/grc/core/Config.py").write_text(
        "class Config:\n"
        "    def __init__(self, install_prefix, version, prefs=None):\n"
        "        self.block_paths, self.hier_block_lib_dir = [install_prefix], ''"
    )
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    assert _installation.ask(sys.executable, "grc")["grc"]["answer"]["paths"] == ["/opt"]
    assert "does not know this version" in str(list(doctor._version("python", "3.11.0.0git")))
    assert "second channel" in str(list(doctor._version("python", "3.10.1.1")))
