import numpy as np
import pytest

from bench import JAMMED, LOOK, loss_db, recording, simulator, steering
from flowgraphs import Rig, pmt, post, tag, wait_until
from smcg import Beamformer, Calibration
from smcg.blocks import beamformer, calibrator
from smcg.simulation import Emitter


def miswired():
    return simulator(5, [Emitter(25, 30, "noise")], gain_error_db=2, phase_error_deg=180)


def relative(sim):
    return sim.channel_gains / sim.channel_gains[0]


@pytest.mark.parametrize("most_items", [333, 10**6])
def test_measures_at_start_and_corrects_from_the_next_sample(most_items):
    x = miswired().generate(9_000)[0]
    block = calibrator(5, 25, at_start=True, settle_samples=1_000, reference_samples=4_000)
    rig = Rig(x, block, tags={2: [tag(7, "own", 1)]})
    y, expected = rig.run(most_items), Calibration.measure(x[:, 1_000:5_000], steering(5, 25))
    assert np.array_equal(y[:, :5_000], x[:, :5_000])
    assert np.allclose(y[:, 5_000:], expected.apply(x[:, 5_000:]))
    assert [t[:2] for t in rig.tags(2)] == [(7, "own"), (5_000, "smcg_calibrated")]
    assert len(rig.tags(0)) == 1


def test_makes_an_array_with_random_phases_work():
    sim, former = miswired(), beamformer(5, LOOK)
    reference = sim.generate(8_192)[0]
    sim.set_emitters(JAMMED)
    x, block = sim.generate(20_000)[0], calibrator(5, 25, at_start=True)
    y = Rig(np.hstack([reference, x]), block, former).run()
    assert loss_db(sim, former.weights() / block.calibration().gains.conj()) < 1
    assert np.allclose(y[8_192:8_200], Beamformer(steering()).process(block.calibration().apply(x[:, :8])), atol=1e-3)


def test_a_button_calibrates_and_the_next_start_loads_the_result(tmp_path):
    sim, files = miswired(), dict.fromkeys(("load_file", "save_file"), tmp_path / "array.cal")
    block = calibrator(5, 25, **files)
    with Rig(sim.generate(20_000)[0], block, repeat=True, ports=["status"]) as rig:
        for message in (3, {"load": str(tmp_path / "missing")}, {"save": 1}, {"calibrat": 1}):
            post(block, message)
        post(block, pmt.cons(pmt.intern("calibrate"), pmt.from_long(1)))
        wait_until(lambda: rig.received("status"))
    assert pmt.to_python(rig.received("status")[0])["accepted"]
    assert np.allclose(calibrator(5, **files).calibration().gains, relative(sim), rtol=0.01)


def test_a_refused_reference_keeps_the_calibration_and_its_file(tmp_path, capfd):
    Calibration([1, 2, 3, 4, 5]).save(path := tmp_path / "array.cal")
    x, saved = miswired().generate(20_000)[0], path.read_text()
    x[4] = np.roll(x[4], 12)
    rig = Rig(x, calibrator(5, at_start=True, load_file=path, save_file=path), ports=["status"])
    assert np.allclose(rig.run(), x / np.arange(1, 6)[:, None])
    status = pmt.to_python(rig.received("status")[0])
    assert (status["accepted"], list(status["delays"])) == (False, [0, 0, 0, 0, 12])
    assert "channel 4 is 12 behind" in "".join(capfd.readouterr())
    assert path.read_text() == saved


def test_warns_after_a_retune(capfd):
    Rig(miswired().generate(100)[0], calibrator(5), tags=[tag(0, "rx_freq", 1e8), tag(50, "rx_freq", 2e8)]).run()
    assert "".join(capfd.readouterr()).count("retuned") == 1


def test_a_missing_file_is_an_error(tmp_path):
    with pytest.raises(OSError, match="nowhere"):
        calibrator(5, load_file=tmp_path / "nowhere")


def test_calibrates_raw_usrp_captures():
    data = recording("usrp4_outdoor")
    burst, target = data["reference"][0], data["target"][0]
    y = Rig(np.hstack([burst, target]), calibrator(4, 0, spacing=0.458, at_start=True, reference_samples=800)).run()
    assert np.allclose(y[:, 800:], Calibration.measure(burst).apply(target))
