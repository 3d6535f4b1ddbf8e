import os

import numpy as np
import pytest

from bench import ROOT, late_noise, recording, simulator, steering
from smcg import Calibration, CalibrationError, Geometry
from smcg.pattern import scan_angles, spatial_spectrum_db
from smcg.simulation import Emitter

GAINS = np.array([1, 2j, -0.5])


def reference(*emitters, n=8192):
    sim = simulator(4, emitters, gain_error_db=2, phase_error_deg=120)
    return sim.generate(n)[0], sim.channel_gains / sim.channel_gains[0]


NOISE, TONE = (reference(Emitter(0, 30, waveform))[0] for waveform in ("noise", "tone"))


@pytest.mark.parametrize("waveform", ["tone", "noise", "bpsk"])
@pytest.mark.parametrize("angle", [0, 35])
def test_measures_the_channels_despite_dc_offsets(waveform, angle):
    x, gains = reference(Emitter(angle, 20, waveform))
    calibration = Calibration.measure(x + np.array([[30], [-5j], [0], [9]]), steering(4, angle) if angle else None)
    assert np.allclose(calibration.gains, gains, rtol=0.02)
    assert np.allclose(Calibration.measure(calibration.apply(x)).gains, steering(4, angle), atol=0.02)


@pytest.mark.parametrize(
    ("x", "words"),
    [
        (reference(Emitter(0, 0))[0], "too weak or incoherent"),
        (reference()[0] + 50, "at 0 Hz"),
        (reference(Emitter(0, 30), Emitter(30, 30))[0], "too weak or incoherent"),
        (
            reference(Emitter(0, 30, "tone"))[0] * np.exp(0.01j * np.outer([0, 0, 1, 0], range(8192))),
            r"channel 2 is \+0.0016 cycles a sample off",
        ),
        (reference(Emitter(0, 30))[0] * [[1], [0], [1], [1]], "channel 1 is silent"),
        (np.where([[0], [0], [1], [0]], 1j * NOISE.conj(), NOISE), "channel 2 has I and Q swapped"),
        (np.where([[0], [1]], 1j * TONE[:2].conj(), TONE[:2]), "channel 1 has I and Q swapped"),
        (np.array([NOISE[0, :4000], NOISE[1, 4000:8000]]), "at any delay up to 3500 samples"),
        (reference(Emitter(0, 30))[0] * np.nan, "NaN"),
    ],
)
def test_a_poor_reference_is_refused(x, words):
    with pytest.raises(CalibrationError, match=words):
        Calibration.measure(x)


@pytest.mark.parametrize(("width", "tolerance"), [(1, 0.005), (0.8, 0.005), (0.1, 0.03)])
@pytest.mark.parametrize("delays", [(0, 0.05, 0.2, -0.4), (0, 1, 0, 0), (0, 0.5, -3.3, 5000)])
def test_measures_delays(delays, width, tolerance):
    x = late_noise(delays, width, 32_768, 30)[:, 10_000:18_192] * np.array([[1], [2j], [-1], [0.5]])
    calibration = Calibration.measure(x)
    assert calibration.delays == pytest.approx(delays, abs=tolerance)
    assert calibration.gains == pytest.approx([1, 2j, -1, 0.5], rel=0.01)


@pytest.mark.parametrize("waveform", ["tone", "bpsk", "noise"])
def test_finds_no_delay_where_there_is_none(waveform):
    for seed in range(10):
        assert not Calibration.measure(
            simulator(4, [Emitter(0, 12, waveform)], seed=seed).generate(2000)[0]
        ).delays.any()


def test_removes_delays_to_60_db_and_keeps_channel_0_in_place():
    x = late_noise([0, 0.3, -7.5, 40], 0.9, 4096, 120)
    y = Calibration(np.ones(4), [0, 0.3, -7.5, 40]).apply(x)
    assert abs(y - x[0])[:, 100:-100].std() < 1e-3 * x.std()


def test_delays_need_version_2_and_files_add_up(tmp_path):
    Calibration(GAINS).save(tmp_path / "a.cal")
    Calibration(GAINS, [0, 0.25, -3]).save(tmp_path / "b.cal")
    assert [(tmp_path / name).read_text().split()[1] for name in ("a.cal", "b.cal")] == ["1", "2"]
    both = Calibration.load([tmp_path / "a.cal", tmp_path / "b.cal"], 3)
    assert (both.gains, both.delays.tolist()) == (pytest.approx(GAINS**2), [0, 0.25, -3])


def test_a_file_of_the_first_release_opens_whole():
    calibration = Calibration.load(ROOT / "tests" / "released" / "array.cal", 3)
    assert (calibration.gains, calibration.delays.tolist()) == (pytest.approx(GAINS), [0, 0, 0])


def test_finds_the_emitter_in_raw_usrp_captures():
    data, line, errors = recording("usrp4_outdoor"), Geometry.ula(4, 0.458), []
    angles = scan_angles(line)
    for burst, target, angle in zip(data["reference"], data["target"], data["angle"], strict=True):
        try:
            x = Calibration.measure(burst).apply(target)
            errors.append(abs(angles[spatial_spectrum_db(line, x @ x.conj().T, angles).argmax()] - angle))
        except CalibrationError:
            errors.append(np.inf)
    assert np.median(errors) <= 3


def test_saves_and_loads(tmp_path):
    Calibration([1, 1, 1]).save(tmp_path / "my résumé.cal")
    Calibration(GAINS).save(tmp_path / "my résumé.cal")
    assert np.allclose(Calibration.load(tmp_path / "my résumé.cal", 3).gains, GAINS)
    assert len(os.listdir(tmp_path)) == 1


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    Calibration(GAINS).save(tmp_path / "a.cal")

    def full_disk(_):
        raise OSError("No space left on device")

    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match="No space"):
        Calibration([1, 1, 1]).save(tmp_path / "a.cal")
    assert os.listdir(tmp_path) == ["a.cal"]
    assert np.allclose(Calibration.load(tmp_path / "a.cal", 3).gains, GAINS)


def test_saving_never_replaces_another_kind_of_file(tmp_path):
    (tmp_path / "phases.cfg").write_text("0.5\n0.25\n")
    with pytest.raises(ValueError, match="another name"):
        Calibration(GAINS).save(tmp_path / "phases.cfg")
    assert (tmp_path / "phases.cfg").read_text() == "0.5\n0.25\n"


PHASES, ANTENNAS = np.exp(-1j * np.array([0, 0.5, -1.25])), np.array([0.5, 0.7, 0.25]) * np.exp([0, 0.5j, -2j])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    ("text", "gains"),
    [
        ("smcg-calibration 1\n# channel gain_db phase_deg\n0 0 0\n1 6.0206 90\n2 -6.0206 180\n", GAINS),
        ("smcg-calibration;1\r\n\r\n2;-6,0206;180\r\n0;0;0 # café\r\n1;6,0206;90", GAINS),
        ("0.5\n-1.25\n", PHASES),
        ("% phases\r5e-1\r\r-1.25  // last\r", PHASES),
        ("0.5, -1.25", PHASES),
        ("0.5 0\n0.7 0.5\n0.25 -2\n", ANTENNAS),
        ('gain,phase\r\n"0.5","0"\r\n0.7,0.5\r\n0.25,-2\r\n,\r\n', ANTENNAS),
        ("0,5\t0\n0,7\t0,5\n0,25\t-2\n", ANTENNAS),
    ],
)
def test_reads_files_as_people_save_them(tmp_path, text, gains, encoding):
    (tmp_path / "a").write_bytes(text.encode(encoding))
    assert np.allclose(Calibration.load(tmp_path / "a", 3).gains, gains)


def test_both_of_gr_doa_s_files_apply(tmp_path):
    (tmp_path / "p").write_text("0.5\n-1.25\n")
    (tmp_path / "a").write_text("0.5 0\n0.7 0.5\n0.25 -2\n")
    assert np.allclose(Calibration.load([tmp_path / "p", tmp_path / "a"], 3).gains, PHASES * ANTENNAS)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "not a calibration for 3 channels"),
        ("0.1\n0.2\n0.3\n", "not a calibration for 3 channels"),
        ("0,1\n0,2\n0,3\n", "decimal points"),
        ("0.1\nabc\n", "line 2: 'abc' is not a number"),
        ("nan\n0.1\n0.2\n", "line 1: 'nan' is not a number"),
        ("0.5\n(1.25)\n", "line 2: is .1.25. negative"),
        ("45\n90\n", "looks like degrees"),
        ("1 0\n0 0\n1 0\n", "each gain must be"),
        ("smcg-calibration 3\n", "version '3'.*upgrade"),
        ("smcg-calibration 1\n0 0 0\n1 0 0\n", "channels 0 to 2"),
        ("smcg-calibration 1\n0 0 0\n1 0 0\n2 0", "line 4: expected three numbers"),
        ("\0" * 100, "not a text file"),
    ],
)
def test_bad_files_are_named(tmp_path, text, words):
    (tmp_path / "bad.cal").write_text(text)
    with pytest.raises(ValueError, match=f"bad.cal.*{words}"):
        Calibration.load(tmp_path / "bad.cal", 3)
