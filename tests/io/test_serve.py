"""Serving SDR programs, on the loopback address."""

import contextlib
import json
import os
import queue
import re
import select
import shutil
import signal
import socket
import struct
import subprocess
import sys
import termios
import threading
from pathlib import Path

import numpy as np
import pytest

from bench import ROOT, python
from servers import HERE, Dongle, Kraken, has_line, peak
from smcg._dsp.reports.gain_meter import GainMeter
from smcg._io.serving import Server, Tunable, client, server
from smcg._io.serving.view import View
from smcg.cli import main
from smcg.simulation import sinr_db
from waveforms import gaussian

RATE, CENTRE = 250_000, 7_100_000
FREQUENCY, SAMPLE_RATE, GAIN_MODE, GAIN, PPM, GAIN_INDEX = 1, 2, 3, 4, 5, 13
ENVIRONMENT = os.environ | {"PYTHONPATH": os.pathsep.join([str(ROOT / "python"), os.environ.get("PYTHONPATH", "")])}
RNG = np.random.default_rng(0)


def tone(hertz, rate=RATE, n=RATE):
    return np.exp(2j * np.pi * hertz / rate * np.arange(n))


def seen(view, x, pieces=70):
    data = b"".join(map(view.process, np.array_split(x.astype(np.complex64), pieces)))
    if view._level:
        return (np.frombuffer(data, np.uint8) - np.float32(127.5)).view(np.complex64)
    return np.frombuffer(data, np.complex64)


@pytest.mark.parametrize(
    ("rate", "asked", "offset"),
    [(250e3, 250e3, 0), (2e6, 2.4e6, 12_345), (2.4e6, 250e3, -33_333), (192e3, 1.8e6, 700e3), (2e6, 900_001, 0)],
)
def test_a_tone_is_resampled_cleanly_to_where_it_belongs(rate, asked, offset):
    y = seen(View(rate, asked, offset, is_raw=True), tone(41_234, rate, int(rate / 2)))
    assert len(y) == pytest.approx(asked / 2, rel=0.06)
    y = y[len(y) // 4 :].astype(complex)
    hertz = np.polyfit(np.arange(len(y)), np.unwrap(np.angle(y)), 1)[0] / 2 / np.pi * asked
    assert hertz == pytest.approx(41_234 - offset, abs=0.1)
    assert sinr_db(y, tone(hertz, asked, len(y))) > 60
    assert abs(y).mean() == pytest.approx(1, abs=1e-3)


def test_there_are_no_images_outside_the_band():
    y = seen(View(RATE, 1e6, 200e3, is_raw=True), gaussian(RNG, RATE))
    power, hertz = abs(np.fft.fft(y * np.hanning(len(y)))) ** 2, np.fft.fftfreq(len(y), 1e-6) + 200e3
    assert power[abs(hertz) > 130e3].mean() < 1e-6 * power[abs(hertz) < 100e3].mean()
    assert seen(View(RATE, 1e6, 200e3, is_raw=False), gaussian(RNG, RATE)).std() == pytest.approx(
        127.5 * 0.05 / 2, rel=0.2
    )


@pytest.mark.parametrize("scale", [1e-6, 1e4])
def test_the_level_suits_8_bits_never_clips_and_returns_after_a_spike(scale):
    noise = gaussian(RNG, 8 * RATE) * scale
    noise[RATE] *= 1e6
    y = seen(View(RATE, RATE, 0, is_raw=False), noise, 500)
    assert abs(y.view(np.float32)).max() < 127
    assert [y[10_000:20_000].std(), y[-10_000:].std()] == pytest.approx([0.05 * 127.5] * 2, rel=0.2)


def test_the_gain_meter():
    meter, station, own = GainMeter(RATE), 3 * tone(20e3, n=2 * RATE), gaussian(RNG, 2 * RATE)
    for x, y in zip(*(np.array_split(s, 99) for s in (station + 10 * own[::-1], 5j * (station + own))), strict=True):
        meter.add_antenna(x), meter.add_output(y)
    assert meter.gain_db == pytest.approx(20, abs=1.5)


@contextlib.contextmanager
def playing(**options):
    """A carrier 36 kHz above the centre."""
    said, stop = [], threading.Event()
    served = Server(HERE, 0, RATE, CENTRE, said.append, lambda text: None, **options)
    y = (tone(36e3) + gaussian(RNG, RATE)).astype(np.complex64)

    def play():
        while not stop.is_set():
            for piece in np.split(y, 10):
                served.send(piece)
                stop.wait(0.03)

    threading.Thread(target=play, daemon=True).start()
    try:
        yield served, said
    finally:
        stop.set(), served.close()


def test_each_client_gets_its_own_view_and_gain():
    with playing() as (served, said), Dongle(served.port) as first:
        assert first.header == b"RTL0" + struct.pack(">II", 5, 29)
        with Dongle(served.port, (FREQUENCY, CENTRE + 100e3), (SAMPLE_RATE, 1_024_000), (0xEE, 1)) as second:
            second.until(has_line(-64e3, 1_024_000))
        usual = first.until(has_line(36e3, RATE)).std()
        first.send((GAIN_MODE, 1), (GAIN, 0))
        first.send((GAIN_INDEX, 28))
        first.until(lambda y: y.std() > 2 * usual)
        first.send((GAIN_INDEX, 0), (FREQUENCY, CENTRE), (PPM, 2**32 - 100))
        first.until(lambda y: has_line(36e3 - 710, RATE)(y) and y.std() == pytest.approx(usual, rel=0.2))
    assert not said


def test_raw_is_the_stream_itself():
    with playing(is_raw=True) as (served, _), Dongle(served.port, has_header=False) as dongle:
        y = dongle.read_raw(2**16)
    assert has_line(36e3, RATE)(y) and np.mean(abs(y[5000:]) ** 2) == pytest.approx(2, rel=0.1)


def test_the_radio_is_retuned_only_for_a_client_that_is_alone():
    tuned = []
    with playing(radio=Tunable(tuned.append, RATE)) as (served, said), Dongle(served.port) as first:
        with Dongle(served.port, (FREQUENCY, 14e6)) as second:
            keep_reading = threading.Thread(target=lambda: first.until(lambda y: said), daemon=True)
            keep_reading.start()
            second.until(lambda y: abs(y).max() < 1 and said)
            keep_reading.join()
        assert "not retuned while others listen" in said[0] and not tuned
        first.send((FREQUENCY, 21e6))
        first.until(lambda y: tuned)
    assert tuned == [21e6]


def settle(dongle, served, frequency):
    dongle.send((FREQUENCY, frequency))
    dongle.until(lambda y: any(each.frequency == frequency for each in served._answered.values()), 4096)


def test_a_first_frequency_leaves_the_user_s_tuning_and_a_dead_part_of_the_span_moves_it():
    tuned = []
    with playing(radio=Tunable(tuned.append, 192e3, is_tuned=True)) as (served, said), Dongle(served.port) as dongle:
        dongle.send((SAMPLE_RATE, 96_000))
        for frequency in (100e6, CENTRE + 40e3, CENTRE + 70e3):
            settle(dongle, served, frequency)
    assert tuned == [CENTRE + 70e3] and "tune again" in said[0]


def test_an_idle_client_does_not_take_the_radio_when_another_leaves():
    tuned = []
    with playing(radio=Tunable(tuned.append, RATE)) as (served, _), Dongle(served.port) as idle:
        with Dongle(served.port) as decoder:
            reader = threading.Thread(target=lambda: decoder.until(lambda y: idle.is_answered), daemon=True)
            idle.is_answered = False
            reader.start()
            settle(idle, served, 100e6)
            idle.is_answered = True
            reader.join()
        idle.until(lambda y: len(served._answered) == 1), idle.read(2 * RATE)
    assert not tuned


def test_a_client_that_leaves_while_the_radio_is_away_frees_its_place():
    events = queue.SimpleQueue()
    with contextlib.closing(Server(HERE, 0, RATE, CENTRE, print, events.put)) as served:
        with Dongle(served.port):
            assert "has connected" in events.get(timeout=60)
        assert "has left" in events.get(timeout=60) and not served.clients


def through_8_bits(x, rate):
    return seen(View(rate, rate, 0, is_raw=False), x, 400)


@pytest.mark.parametrize("begins_at", [0, 300_000])
def test_locals_at_75_db_cost_a_weak_station_nothing_and_keep_their_modulation(begins_at):
    rate, n = 500_000, 4_000_000
    local = 800 * (1 + 0.5 * tone(3000, rate, n).real + 0.02 * tone(4400, rate, n).real) * (np.arange(n) >= begins_at)
    x = local * (tone(-207e3, rate, n) + tone(53e3, rate, n)) + 0.5 * tone(71e3, rate, n) + gaussian(RNG, n)
    before, after = (abs(np.fft.fft(y[-rate:] * np.hanning(rate))) ** 2 for y in (x, through_8_bits(x, rate)))
    weak = [10 * np.log10(each[71_000] / each[71_100:73_000].mean()) for each in (before, after)]
    assert weak[1] > weak[0] - 0.5
    lines = [53_000, 50_000, 56_000, 57_400]
    assert 10 * np.log10(after[lines] / after[53_000]) == pytest.approx(
        10 * np.log10(before[lines] / before[53_000]), abs=0.3
    )
    assert after[53_000] > 1e7 * after[54_000:55_000].mean()


def test_broadcast_fm_is_turned_down_whole_and_a_packet_not_at_all():
    rate, n = 1_000_000, 2_000_000
    voice = np.convolve(RNG.standard_normal(n), np.hanning(200), "same")
    fm = np.exp(2j * np.pi * np.cumsum(voice / voice.std() * 25e3 + 200e3) / rate)
    assert abs(through_8_bits(1000 * fm + gaussian(RNG, n), rate)[-100_000:]).std() < 0.03 * 100
    view = View(rate, rate, 0, is_raw=False)
    seen(view, 1000 * fm * (np.arange(n) % rate > 800_000) + gaussian(RNG, n))
    assert not view._limiter.gains_db.any()


def test_clients_that_stall_flood_or_are_too_many_harm_no_other(monkeypatch):
    monkeypatch.setattr(server, "MOST_CLIENTS", 2)
    monkeypatch.setattr(client, "_STALLED", 1e9)
    with playing() as (served, said), Dongle(served.port) as good:
        with Dongle(served.port, (SAMPLE_RATE, 2**32 - 1), (SAMPLE_RATE, 0), (SAMPLE_RATE, 3e6)) as bad:
            bad.socket.sendall(np.random.default_rng(1).bytes(20_003))
            good.until(lambda y: served.clients[1].lost and has_line(36e3, RATE)(y))
            assert served.clients[1]._queued <= 1.2 * RATE
            with Dongle(served.port) as third:
                assert third.header == b""
            good.until(lambda y: any("turned away" in text for text in said))
            monkeypatch.setattr(client, "_STALLED", 0.5)
            good.until(lambda y: served.clients[1].is_stalled and not served.clients[0].is_stalled)
            with Dongle(served.port) as fourth:
                fourth.until(has_line(36e3, RATE))
        assert sum("samples a second" in text for text in said) == 1


@contextlib.contextmanager
def serving(*arguments):
    command = [sys.executable, "-m", "smcg", "serve", *arguments, "--port=0"]
    with subprocess.Popen(
        command, env=ENVIRONMENT, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as process:
        try:
            lines = [process.stdout.readline() for _ in range(4)]
            assert lines[-1], process.stderr.read()
            yield int(re.search(rf"rtl_tcp={HERE}:(\d+)", lines[2])[1]), process
        finally:
            process.kill()


@pytest.fixture
def band():
    x = np.outer([1, 1], tone(36e3)) + np.outer([1, -1], 30 * gaussian(RNG, RATE)) + gaussian(RNG, 2, RATE)
    np.save("band.npy", x.astype(np.complex64))
    return "band.npy", "--sample-rate=250k", "--frequency=7.1M"


def test_a_recording_goes_round_and_round_cleaned_and_ctrl_c_ends_it(band):
    with serving(*band) as (port, process), Dongle(port, (FREQUENCY, 7.12e6)) as dongle:
        dongle.read(2 * RATE)
        assert peak(dongle.read(2**16), RATE) == pytest.approx((16e3, 50.5), abs=4)  # one antenna gives 18 dB
        status = process.stdout.readline()
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 0
    assert int(re.fullmatch(r"Gain \+(\d+) dB over one antenna, load \d+%, \d clients?, no losses\n", status)[1]) > 28


def test_it_serves_on_and_records_when_its_log_has_closed(band):
    with serving(*band, "-o", "out.wav", "--split=1", "--duration=4") as (port, process):
        process.stdout.close(), process.stderr.close()
        with Dongle(port, (FREQUENCY, 100e6)) as lost:
            lost.read(RATE)
        with Dongle(port) as dongle:
            dongle.until(has_line(36e3, RATE))
        assert process.wait(60) == 0
    assert [len(pytest.importorskip("soundfile").read(path)[0]) for path in Path().glob("out-*Z.wav")] == [RATE] * 4


def test_it_runs_with_no_standard_output_at_all(band):
    code = "import sys; sys.stdout = sys.stderr = None; from smcg.cli import main; sys.exit(main(sys.argv[1:]))"
    assert python("-c", code, "serve", *band, "--port=0", "--duration=2.5").returncode == 0


def test_keys_compare_hold_and_change_the_way_of_listening(band):
    keyboard, terminal = os.openpty()
    usual, screen = termios.tcgetattr(terminal), b""

    def press(key, words):
        nonlocal screen
        screen = b""
        os.write(keyboard, key)
        while words not in screen:
            assert select.select([keyboard], [], [], 60)[0], screen
            screen += os.read(keyboard, 1000)

    command = [sys.executable, "-m", "smcg", "serve", *band, "--port=0"]
    with subprocess.Popen(command, env=ENVIRONMENT, stdin=terminal, stdout=terminal, stderr=terminal) as process:
        try:
            press(b"", b"Ctrl-C")
            with Dongle(int(re.search(rb"port (\d+)", screen)[1])) as dongle:
                for key, words, is_clean in (
                    (b"", b"Gain +", True),
                    (b"a", b"One antenna", False),
                    (b"A", b"serving the array", True),
                    (b"h", b"Weights held", True),
                    (b"l", b"the strongest source", False),
                    (b"n", b"under the strongest", True),
                ):
                    press(key, words)
                    dongle.until(lambda y, is_clean=is_clean: (peak(y, RATE)[1] > 40) == is_clean)
        finally:
            process.terminate()
    assert process.returncode == 0 and termios.tcgetattr(terminal) == usual
    os.close(keyboard), os.close(terminal)


def test_the_status_says_when_the_radio_is_away():
    with Kraken(gaussian(RNG, 2, 16_384) / 9, packets=20) as radio, serving(radio.address) as (_, process):
        radio.__exit__()
        assert re.fullmatch(r"The radio is away, load \d+%, 0 clients\n", process.stdout.readline())


def test_a_kraken_is_retuned_by_its_client_and_connected_to_again():
    x = np.outer([1, 1], tone(300e3, 2.4e6, 2**16)) / 20 + gaussian(RNG, 2, 2**16) / 20
    with Kraken(x, packets=60) as radio, serving(radio.address) as (port, process), Dongle(port) as dongle:
        dongle.send((FREQUENCY, 145e6), (SAMPLE_RATE, 1_024_000))
        dongle.until(lambda y: radio.connections > 2 and radio.frequency == 145e6 and has_line(300e3, 1_024_000)(y))
        process.terminate()
        said = process.stderr.read()
    assert "is back" in said and "retunes the radio to 145 MHz" in said


def test_rtl_433_hears_every_thermometer():
    if not shutil.which("rtl_433"):
        pytest.skip("needs rtl_433")
    assert main(["simulate", "sensors"]) == 0
    with serving("sensors.sigmf", "--listen=bursts") as (port, _):
        command = ["rtl_433", "-c", "0", "-d", f"rtl_tcp:{HERE}:{port}", "-n", "2000000", "-F", "json"]
        printed = subprocess.run(command, capture_output=True, text=True, timeout=120).stdout
    assert len({json.loads(line)["id"] for line in printed.splitlines()}) == 4


def test_gr_osmosdr_which_is_gqrx_s_source(band):
    pytest.importorskip("osmosdr")
    script = """
import os, sys, time, osmosdr
from gnuradio import blocks, gr
top, source = gr.top_block(), osmosdr.source(f"rtl_tcp=127.0.0.1:{sys.argv[1]}")
source.set_sample_rate(1.8e6), source.set_center_freq(7e6)
sink = blocks.file_sink(8, "got.cf32")
top.connect(source, sink), top.start()
while sink.nitems_read(0) < 3e6:
    time.sleep(0.05)
os._exit(0)
"""
    with serving(*band) as (port, _):
        assert python("-c", script, port).returncode == 0
    assert has_line(136e3, 1.8e6)(np.fromfile("got.cf32", np.complex64)[-(2**18) :])


def test_errors_name_the_cure(band, capsys):
    with socket.create_server((HERE, 0)) as taken:
        assert main(["serve", *band, f"--port={taken.getsockname()[1]}"]) == 1
    assert "Choose another host or port" in capsys.readouterr().err
    assert main(["serve", band[0]]) == 1
    assert "needs --sample-rate" in capsys.readouterr().err


def test_another_host_than_loopback_is_warned_of(monkeypatch):
    class Everywhere(socket.socket):
        def getsockname(self):
            return "0.0.0.0", 1235

    def on_loopback(host, port):
        return Everywhere(fileno=listening(HERE, 0).detach())

    said, listening = [], server._listening
    monkeypatch.setattr(server, "_listening", on_loopback)
    Server("0.0.0.0", 1235, RATE, CENTRE, said.append, print).close()
    assert "anyone who can reach" in said[0]
