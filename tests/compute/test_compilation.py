import re

import pytest

from bench import python
from smcg._compute.jit import COMPILED
from smcg._dsp.engines.batch.schedule import Schedule

compiled_only = pytest.mark.skipif(not COMPILED, reason="needs numba")
WORK = "import numpy as np, smcg; print([smcg.Beamformer([1, 1]).process(np.ones((2, 9), 'c8'))[0] for _ in 'ab'][0])"


def test_without_numba_it_works_and_says_so_once():
    done = python("-c", "import sys; sys.modules['numba'] = None; " + WORK, env={"SMCG_NO_NUMBA": "0"})
    assert done.stdout.strip() == "(1+0j)"
    assert len(re.findall("slow path.*install.*numba", done.stderr)) == 1


def test_without_numba_every_station_gives_the_same_with_few_cells_and_with_many():
    script = """
import numpy as np, smcg
from smcg.simulation import Emitter, Simulator
for m, rate in ((2, 8_000), (5, 12_000), (3, 96_000)):
    x, _ = Simulator(smcg.Geometry.ula(m), [Emitter(10, 10, "tone"), Emitter(-40, 20, "noise")]).generate(rate)
    print(np.std(smcg.Beamformer.stations(m, rate, station_width=2000).process(x)))
"""
    slow, fast = (python("-c", script, env={"SMCG_NO_NUMBA": each}).stdout.split() for each in "10")
    assert len(slow) == 3
    assert list(map(float, slow)) == pytest.approx(list(map(float, fast)), rel=1e-3)


def test_counts_of_samples_have_64_bits_on_every_system():
    assert Schedule.table(1).dtype["index"].itemsize == 8


def test_the_core_imports_neither_gnuradio_nor_qt():
    done = python("-c", "import sys, smcg.cli; print([m for m in ('gnuradio', 'PyQt5', 'pmt') if m in sys.modules])")
    assert done.stdout.strip() == "[]"


@compiled_only
def test_nothing_is_compiled_after_construction():
    script = """
from bench import *
from numba.core import event
import smcg
formers, x = [smcg.Beamformer(steering(), mode) for mode in ("robust", "paper")], simulator().generate(9000)[0]
formers += [smcg.WidebandBeamformer(steering()), smcg.Beamformer.stations(5, 8000)]
with event.install_recorder("numba:compiler_lock") as record:
    for former in formers:
        former.process(x), former.process(x[:, ::2]), former.freeze(), former.process(x.astype(complex))
print(len(record.buffer))
"""
    assert python("-c", script).stdout.strip() == "0"


def test_a_batch_estimate_uses_one_blas_thread_and_puts_the_setting_back():
    if not any(pool["user_api"] == "blas" for pool in pytest.importorskip("threadpoolctl").threadpool_info()):
        pytest.skip("this BLAS has no threads")
    script = """
import numpy, threadpoolctl
pools = threadpoolctl.ThreadpoolController().select(user_api="blas")  # NumPy's; SciPy may load one of its own later
from bench import *
import smcg
from smcg._dsp.engines.narrowband import engine as mode
count = lambda: max(pool["num_threads"] for pool in pools.info())
before, during, separate = count(), set(), mode.separate
mode.separate = lambda *args, **options: during.add(count()) or separate(*args, **options)
smcg.Beamformer(steering()).process(simulator().generate(300)[0])
print(during, count() == before)
"""
    assert python("-c", script, env={"OPENBLAS_NUM_THREADS": "2"}).stdout.strip() == "{1} True"
