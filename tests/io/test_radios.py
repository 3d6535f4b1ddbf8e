"""Radios as inputs: stand-ins for both KrakenSDR servers, and a test device behind the real SoapySDR."""

import json
import shutil
import struct
import subprocess
from pathlib import Path

import numpy as np
import pytest

from bench import ROOT, python, simulator, steering
from recorders import X, expected, frame, write
from servers import HERE, Heimdall, Kraken, Server, packet, peak
from smcg import Calibration
from smcg._io.radios import kraken
from smcg.cli import main
from smcg.simulation import Emitter, sinr_db

AIR, SENT = simulator().generate(8 * 16_384)
AIR /= 200
PARTS = np.split(AIR, 8, axis=1)


def run_from(data, *options, kind="kraken"):
    with Server(lambda connection: connection.sendall(data)) as server:
        return main(["run", f"{kind}://{HERE}:{server.port}", *options, "-o", "out.cf32"])


def output():
    return np.fromfile("out.cf32", np.complex64)


def test_all_is_kept_when_v2_hangs_up_and_a_file_of_its_packets_gives_the_same(capsys):
    data = b"".join(map(packet, PARTS))
    assert run_from(data, "--angle=10", "--frequency=433.92M", "--gain=30", "--sample-rate=1M") == 0
    heard, printed = output(), capsys.readouterr()
    assert sinr_db(heard[-50_000:], SENT[0, -50_000:]) > 14
    assert "has hung up" in printed.err and "gives 2.4 MS/s, not 1" in printed.err and "2.4 MS/s" in printed.out
    assert main(["run", write("a.bin", data), "--format=cu8", "--channels=5", "--angle=10", "-o", "b.cf32"]) == 0
    assert np.array_equal(np.fromfile("b.cf32", np.complex64), heard)


def test_damage_costs_only_its_packet_and_is_counted(capsys):
    packets = list(map(packet, PARTS))
    packets[3] = b"MCHQ" + struct.pack(">2I", 2**31, 7) + packets[3][12:]
    assert run_from(b"".join(packets), "--angle=10") == 0
    assert len(output()) == 7 * 16_384
    assert "samples have been lost" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("state", "listen", "held"),
    [
        ({"noise_source": 1}, "--listen=strongest", True),
        ({"retuning": 1}, "--listen=strongest", True),
        ({"state": 5}, "--angle=10", True),
        ({"state": 0x204}, "--angle=10", True),
        ({"state": 5}, "--listen=strongest", False),
        ({"state": 0x104}, "--angle=10", False),
    ],
)
def test_what_is_learned_from(state, listen, held, capsys):
    assert run_from(b"".join(packet(x, **(state if k > 5 else {})) for k, x in enumerate(PARTS)), listen) == 0
    assert ("for 32,768 samples" in capsys.readouterr().out) == held


def test_v2_is_tuned_and_scan_and_calibrate_read_only_what_they_need(capsys):
    x = simulator(5, [Emitter(20, 20, "noise")]).generate(4 * 16_384)[0] / 50
    with Kraken(x) as radio:
        assert main(["scan", radio.address, "--frequency=145.8125M", "--gain=12.5", "--json"]) == 0
        found = json.loads(capsys.readouterr().out)
        assert main(["calibrate", radio.address, "--angle=20", "--samples=20000", "-o", "a.cal"]) == 0
    assert radio.commands == [
        {"command": "set_gain", "gain": 12.5},
        {"command": "set_frequency", "frequency": 145_812_500},
    ]
    assert (found["tuned"], found["sample_rate"]) == (145_812_500, 2.4e6)
    assert found["sources"][0]["angle"] == pytest.approx(20, abs=1)
    assert Calibration.load("a.cal", 5).gains == pytest.approx(np.ones(5), abs=0.03)


def test_v1_is_asked_for_each_frame_and_tuned():
    with Heimdall(X, 2) as radio:
        assert main(["run", radio.address, "--angle=10", "-o", "out.cf32"]) == 0
        assert np.array_equal(output(), expected(np.tile(X, 2))) and not radio.commands
        assert main(["run", radio.address, "--angle=10", "--frequency=915M", "--gain=20", "-o", "a.sigmf-meta"]) == 0
    gain, frequency = b"GAIN" + struct.pack("<I", 197) * 5, b"FREQ" + struct.pack("<Q", 915_000_000)
    assert radio.commands == [b"INIT", gain.rstrip(b"\0"), b"INIT", frequency.rstrip(b"\0")]
    assert json.loads(Path("a.sigmf-meta").read_text())["captures"][0]["core:frequency"] == 915e6


def test_v1_s_gain_of_0_is_raised_and_each_channel_can_have_its_own(capsys):
    with Heimdall(X, 1, gain=0) as radio:
        for more in ([], ["--gain=0,9,20,20,40"]):
            assert main(["run", radio.address, "--angle=10", *more, "-o", "out.cf32"]) == 0
    assert radio.commands[1::2] == [
        b"GAIN" + struct.pack("<5I", *each)[:-2] for each in ([297] * 5, [0, 87, 197, 197, 402])
    ]
    said = capsys.readouterr().err
    assert "gain 29.7 dB" in said and "gain 0 / 8.7 / 19.7 / 19.7 / 40.2 dB" in said


def test_v2_judges_the_frequency_and_its_answer_is_shown(capsys):
    with Kraken(AIR) as radio:
        options = ["run", radio.address, "--angle=10", "--duration=0.01", "-o", "a.sigmf-meta"]
        assert main([*options, "--frequency=5.8G"]) == 0
        assert main([*options, "--frequency=7G"]) == 1
        assert "refuses: Frequency out of range (24-6668 MHz)" in capsys.readouterr().err
        assert main([*options, "--frequency=7.1M", "--upconverter=125M", "--ppm=-50"]) == 0
    assert radio.frequency == round(132.1e6 / (1 - 50e-6))
    assert json.loads(Path("a.sigmf-meta").read_text())["captures"][0]["core:frequency"] == 7.1e6


def test_the_noise_source_is_muted_though_its_flag_is_early():
    loud = np.full((5, 16_384), 0.9)
    packets = [packet(loud if 4 <= k < 26 else PARTS[k % 8], noise_source=k in (2, 3)) for k in range(30)]
    assert run_from(b"".join(packets), "--angle=10") == 0
    assert list(np.flatnonzero(output().reshape(30, -1).any(axis=1))) == [0, 1, 26, 27, 28, 29]


def test_frames_that_v1_has_skipped_are_counted(capsys):
    def talk(connection):
        for index in (6, 7, 8, 11):
            connection.recv(99), connection.sendall(frame(X[:, :1000], index=index))
        connection.recv(99)

    with Server(talk) as server:
        assert main(["run", f"heimdall://{HERE}:{server.port}", "--angle=10", "-o", "out.cf32"]) == 0
    assert "2,000 more" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("data", "kind", "options", "words"),
    [
        (b"HTTP/1.1 400 Bad Request" * 99, "kraken", [], "should give KrakenSDR v2's packets"),
        (b"MCHQ" + struct.pack(">7I", 5, 2**31, 4, 0, 0, 0, 0), "kraken", [], "2,147,483,648 samples"),
        (packet(PARTS[0], state=0x804), "kraken", [], "coherent mode"),
        (b"", "kraken", [], "hung up before"),
        (packet(PARTS[0]), "kraken", ["--frequency=100M"], "control port"),
        (packet(PARTS[0]), "kraken", ["--antenna=A"], "its own interface"),
        (packet(PARTS[0]), "kraken", ["--channels=2"], "the input has 5"),
        (packet(PARTS[0])[:2000], "heimdall", [], "heimdall://"),
        (b"", "krakken", [], "kraken://HOST"),
    ],
    ids=range(9),
)
def test_a_wrong_server_gets_a_clear_error(data, kind, options, words, capsys):
    assert run_from(data, *options, kind=kind) == 1
    assert words in capsys.readouterr().err
    assert not list(Path().iterdir())


def test_a_closed_port_and_a_silent_server(capsys, monkeypatch):
    monkeypatch.setattr(kraken, "_SILENCE", 0.2)
    with Server(lambda connection: connection.recv(1)) as server:
        for port, words in ((server.port + 1, "heimdall_v2 is running"), (server.port, "has sent nothing")):
            assert main(["scan", f"kraken://{HERE}:{port}"]) == 1
            assert words in capsys.readouterr().err


@pytest.fixture(scope="module")
def soapy(tmp_path_factory):
    """Runs the command with the test device as SoapySDR's only driver."""
    pytest.importorskip("SoapySDR")
    if not (shutil.which("g++") and Path("/usr/include/SoapySDR/Device.hpp").exists()):
        pytest.skip("needs g++ and libsoapysdr-dev")
    folder = tmp_path_factory.mktemp("soapy")
    source = ROOT / "tests" / "soapy_device.cpp"
    subprocess.run(["g++", "-O2", "-shared", "-fPIC", source, "-lSoapySDR", "-o", folder / "test.so"], check=True)
    environment = {"SOAPY_SDR_PLUGIN_PATH": str(folder), "SOAPY_SDR_ROOT": str(folder / "nothing")}

    def run(arguments, *options):
        return python("-m", "smcg", "run", f"soapy:{arguments}", *options, "-o", "out.cf32", env=environment)

    run.environment = environment
    return run


def test_an_rspduo_s_tuners_start_in_step_and_again_after_an_overflow(soapy):
    done = soapy("driver=smcgtest_sdrplay,length=3000000,overflow=1000000", "--frequency=1M")
    assert "the channels are in step" in done.stderr and "lined up" not in done.stderr
    assert "and 0 activations" in done.stderr
    assert peak(output()[-800_000:-725_000], 2e6)[1] > 48


@pytest.mark.parametrize(("gain", "taken"), [(57, "IFGR=20 RFGR=0"), (30, "IFGR=41 RFGR=1"), (-40, "IFGR=56 RFGR=6")])
def test_an_rspduo_takes_what_it_is_given_and_more_gain_is_more(soapy, gain, taken):
    options = [f"--gain={gain}", "--setting=biast_ctrl=true", "--radio-bandwidth=500k", "--duration=0.01"]
    said = soapy("driver=smcgtest_sdrplay", "--frequency=1M", *options).stderr
    assert f"left with {taken} bias=true" in said
    assert f"2 channels at 2 MS/s, tuned to 1 MHz, 0.6 MHz wide, gain {gain} dB" in said


def test_a_lime_s_channels_stay_on_one_frequency_through_a_retune(soapy):
    script = """
import numpy as np
from smcg._io.radios import Radio, Setup
radio = Radio("soapy:driver=smcgtest_lime", Setup(1e6, 250e3, (10, 30), antennas=("lnaw", "LNAH")), False, False)
radio.tune(1.05e6)
next(segment for segment, _ in radio.pieces() if segment.frequency == 1.05e6)
np.save("x.npy", np.hstack([x for _, x in radio.beginning(100_000).pieces()]))
print(radio.summary())
radio.close()
"""
    assert "gain 10 / 30 dB, antenna LNAW / LNAH" in python("-c", script, env=soapy.environment).stdout
    assert [peak(row, 250e3)[0] for row in np.load("x.npy")] == pytest.approx([50e3, 50e3], abs=5)


def test_a_radio_that_stalls_is_opened_again_and_the_gap_is_marked(soapy):
    arguments = "soapy:driver=smcgtest,stall=100000,length=200000", "--frequency=1M", "--sample-rate=250k"
    said = python("-m", "smcg", "run", *arguments, "-o", "a.sigmf-meta", env=soapy.environment).stderr
    assert "has sent nothing" in said and "is back" in said
    first, second = json.loads(Path("a.sigmf-meta").read_text())["captures"]
    assert second["core:sample_start"] == 100_000 and second["core:global_index"] > 100_000 + 5 * 250_000
    assert second["core:datetime"] > first["core:datetime"]
    assert Path("a.sigmf-data").stat().st_size == 8 * 200_000


@pytest.mark.parametrize(
    ("quirk", "words"),
    [
        ("timed=1", "gives 0.25 MS/s, not 0.3"),
        ("split=1,lag=1008", "1,008 sample(s) behind channel 0. They are now lined up"),
        ("lag=65536", "65,536 sample(s) behind channel 0. They are now lined up"),
        ("split=1,overflow=50000", "samples have been lost"),
        ("overflow=50000", "samples have been lost"),
    ],
)
def test_soapy(soapy, quirk, words):
    done = soapy(
        f"driver=smcgtest,length=600000,{quirk}",
        "--frequency=1M",
        "--sample-rate=300k",
        "--gain=20",
    )
    assert words in done.stderr
    assert "has stopped" in done.stderr and "What came before that is in out.cf32" in done.stderr
    frequency, height_db = peak(output()[400_000:475_000], 250e3)
    assert frequency == pytest.approx(100e3, abs=4) and height_db > 48  # one antenna gives 21


@pytest.mark.parametrize(
    ("arguments", "options", "words"),
    [
        ("driver=smcgtest", [], "give --frequency"),
        ("serial=1", ["--frequency=1M"], "names no driver"),
        ("driver=smcgtest,single=1", ["--frequency=1M"], "has 1 channel(s)"),
        ("driver=smcgtest", ["--frequency=5G"], "to 2000 MHz"),
        ("driver=smcgtest", ["--frequency=1M", "--gain=1,2,3"], "one for each of the 2"),
        ("driver=smcgtest_lime", ["--frequency=1M", "--antenna=W"], "choose from LNAH, LNAL, LNAW"),
        ("driver=smcgtest_sdrplay", ["--frequency=1M", "--setting=bias=1"], "choose from biasT_ctrl"),
        ("driver=smcgtest_sdrplay", ["--frequency=1M", "--gain=70"], "from -43 to 57"),
        ("driver=smcgabsent", ["--frequency=1M"], "smcg doctor"),
    ],
)
def test_soapy_s_errors(soapy, arguments, options, words):
    done = soapy(arguments, *options)
    assert done.returncode == 1 and words in done.stderr and "Traceback" not in done.stderr


def test_the_gain_is_only_for_radios(capsys):
    assert main(["scan", write("a.cf32", np.outer(np.ones(999), steering()).astype("c8")), "--gain=3"]) == 1
    assert "--gain is for a radio" in capsys.readouterr().err
