import re
import shutil

import pytest

from bench import ROOT, python
from smcg._compute.jit import COMPILED
from smcg._engine.review.schedule import Schedule

compiled_only = pytest.mark.skipif(not COMPILED, reason="needs numba")
WORK = "import numpy as np, smcg; print([smcg.Beamformer([1, 1]).process(np.ones((2, 9), 'c8'))[0] for _ in 'ab'][0])"


def test_without_numba_it_works_and_says_so_once():
    done = python("-c", "import sys; sys.modules['numba'] = None; " + WORK, env={"SMCG_NO_NUMBA": "0"})
    assert done.stdout.strip() == "(1+0j)"
    assert len(re.findall("slow path.*install.*numba", done.stderr)) == 1


def test_counts_of_samples_have_64_bits_on_every_system():
    assert Schedule.table(1).dtype["age"].itemsize == 8


def test_the_core_imports_neither_gnuradio_nor_qt():
    done = python("-c", "import sys, smcg.cli; print([m for m in ('gnuradio', 'PyQt5', 'pmt') if m in sys.modules])")
    assert done.stdout.strip() == "[]"


SMALL = "from smcg._calibrating import correction; correction.prepare(); print('done')"


def copy_of_package(folder):
    shutil.copytree(ROOT / "python" / "smcg", folder / "smcg", ignore=shutil.ignore_patterns("__pycache__"))
    return {"PYTHONPATH": str(folder)}


@compiled_only
def test_works_where_no_cache_folder_is_writable(tmp_path):
    path = copy_of_package(tmp_path)
    # A file in the place of each folder stops even root.
    for blocked in (tmp_path / "home", *(init.with_name("__pycache__") for init in tmp_path.rglob("__init__.py"))):
        blocked.touch()
    nowhere = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(tmp_path / "home"))
    assert python("-c", SMALL, env=nowhere | path).stdout.strip() == "done"
    assert not list(tmp_path.rglob("*.nbi"))


@compiled_only
def test_it_says_when_it_compiles_and_mends_an_emptied_cache(tmp_path):
    path = copy_of_package(tmp_path)

    def compiles(**environment):
        done = python("-c", SMALL, env=path | environment)
        assert done.stdout.strip() == "done", done.stderr
        return "smcg is compiling" in done.stderr

    assert compiles()
    assert not compiles(NUMBA_CACHE_DIR=str(tmp_path / "another user's"))
    for kind in ("*.nbi", "*.nbc"):
        next((tmp_path / "smcg").rglob(kind)).write_bytes(b"")
        assert compiles()
    assert not compiles()


@compiled_only
def test_nothing_is_compiled_after_construction():
    script = """
from bench import *
from numba.core import event
import smcg
formers, x = [smcg.Beamformer(steering(), mode) for mode in ("robust", "paper")], simulator().generate(9000)[0]
formers.append(smcg.WidebandBeamformer(steering()))
with event.install_recorder("numba:compiler_lock") as record:
    for former in formers:
        former.process(x), former.process(x[:, ::2]), former.freeze(), former.process(x.astype(complex))
print(len(record.buffer))
"""
    assert python("-c", script).stdout.strip() == "0"


def test_a_review_uses_one_blas_thread_and_puts_the_setting_back():
    if not any(pool["user_api"] == "blas" for pool in pytest.importorskip("threadpoolctl").threadpool_info()):
        pytest.skip("this BLAS has no threads")
    script = """
import numpy, threadpoolctl
pools = threadpoolctl.ThreadpoolController().select(user_api="blas")  # NumPy's; SciPy may load one of its own later
from bench import *
import smcg
from smcg._engine.narrowband import engine as mode
count = lambda: max(pool["num_threads"] for pool in pools.info())
before, during, separate = count(), set(), mode.separate
mode.separate = lambda *args, **options: during.add(count()) or separate(*args, **options)
smcg.Beamformer(steering()).process(simulator().generate(300)[0])
print(during, count() == before)
"""
    assert python("-c", script, env={"OPENBLAS_NUM_THREADS": "2"}).stdout.strip() == "{1} True"


@compiled_only
def test_no_loop_of_every_station_is_left_to_compile_in_the_stream():
    script = """
import sys, smcg
smcg.Beamformer.stations(2, 8000)
modules = [module for name, module in sys.modules.items() if name.startswith("smcg._engine.stations.")]
loops = [each for module in modules for each in vars(module).values() if hasattr(each, "dispatcher")]
print({loop._compiled is not None for loop in loops})
"""
    assert python("-c", script).stdout.strip() == "{True}"


@compiled_only
def test_the_loops_have_the_same_names_whatever_is_imported_first():
    script = (
        "import {}; from smcg._engine.stations import weights; print(weights.update.dispatcher.py_func.__qualname__)"
    )
    names = {python("-c", script.format(first)).stdout for first in ("smcg.cli._commands", "smcg.separator")}
    assert len(names) == 1 and names.pop().startswith("update_")
