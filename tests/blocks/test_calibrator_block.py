import numpy as np
import pytest

from bench import JAMMED, LOOK, late_noise, loss_db, recording, simulator, steering
from flowgraphs import Rig, pmt, post, tag, wait_until
from smcg import Beamformer, Calibration, Geometry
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
    x[4] = 1j * x[4].conj()
    rig = Rig(x, calibrator(5, at_start=True, load_file=path, save_file=path), ports=["status"])
    assert np.allclose(rig.run(), x / np.arange(1, 6)[:, None])
    status = pmt.to_python(rig.received("status")[0])
    assert (status["accepted"], list(status["delays"])) == (False, [])
    assert "channel 4 has I and Q swapped" in "".join(capfd.readouterr())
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


@pytest.mark.parametrize("most_items", [333, 10**6])
def test_removes_delays_and_keeps_tags_on_their_samples(most_items):
    x = late_noise([0, 0.2, 300.5], 0.8, 30_000, 45)
    x[0, 20_000] += 1e4
    rig = Rig(x, calibrator(3, at_start=True), tags={0: [tag(20_000, "spike", 1)]}, ports=["status"])
    y, status = rig.run(most_items), pmt.to_python(rig.received("status")[0])
    assert (list(status["delays"]), status["fine_delays"]) in [
        ([0, 0, d], pytest.approx([0, 0.2, 300.5], abs=0.002)) for d in (300, 301)
    ]
    assert np.var(y[1:, 8_192:19_000] - y[0, 8_192:19_000]) < 2.2  # the channels' own noise, 42 dB down
    assert rig.tags(0)[-1][:2] == (abs(y[0]).argmax(), "spike")


def test_waits_for_a_krakensdr_s_valid_data(capfd):
    sim = miswired()
    x = np.hstack([simulator(5, [Emitter(-30, 30)]).generate(10_000)[0], sim.generate(9_000)[0]])
    block = calibrator(5, 25, at_start=True)
    Rig(x, block, tags=[tag(0, "phase_state", 4), tag(5_000, "phase_state", 2), tag(10_000, "phase_state", 4)]).run()
    assert np.allclose(block.calibration().gains, relative(sim), rtol=0.01)
    assert "".join(capfd.readouterr()).count("phase_state is not 4") == 1


def test_the_reference_s_steering_follows_a_retune():
    before, after = (Geometry.ula(4, 0.16, frequency=frequency) for frequency in (433e6, 915e6))
    block = calibrator(geometry=before, reference_angle=50, at_start=True)
    x = np.outer(after.steering(50), late_noise([0], 1, 9_000, 30))
    Rig(x, block, tags=[tag(0, "rx_freq", 433e6), tag(100, "rx_freq", 915e6)]).run()
    assert np.allclose(block.calibration().gains, 1, atol=1e-3)


@pytest.mark.parametrize("make", [calibrator, beamformer])
def test_maxoutbuf_works(make):
    block = make(5)
    block.set_max_output_buffer(4096)
    assert Rig(miswired().generate(20_000)[0], block).run().shape[-1] == 20_000
