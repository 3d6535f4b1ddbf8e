import re

import numpy as np
import pytest

from smcg.cli import benchmark, main


def test_the_rates_follow_from_the_time_that_each_call_takes():
    now = [0.0]

    def process(x):
        now[0] += x.shape[1] / 10e6 + 0.1 * (now[0] == 0)

    rates = benchmark.measure(process, np.zeros((2, 2**16), np.complex64), lambda: now[0])
    assert rates.lasting == pytest.approx(10e6)
    assert rates.from_start == pytest.approx(131_072 / (0.1 + 8192 / 10e6))


def test_it_prints_four_cases_and_judges_a_rate(capsys):
    assert main(["benchmark", "--antennas=2", "--sample-rate=1e12"]) == 0
    rows = re.findall(r"(\w+) +(\d+) +([\d.e+]+) +([\d.e+]+) +too slow", capsys.readouterr().out)
    assert [row[:2] for row in rows] == [("Still", "1"), ("Moving", "1"), ("Still", "128"), ("Moving", "128")]
    assert all(0 < float(first) <= float(later) for *_, first, later in rows)


def test_it_gives_every_station_s_rate_and_memory(capsys):
    assert main(["benchmark", "--antennas=2", "--sample-rate=48k"]) == 0
    printed = capsys.readouterr().out
    assert re.search(r"Every station +[\d.]+ +[\d.]+ ", printed)
    assert 0.2 <= float(re.search(r"takes ([\d.]+) MB", printed)[1]) < 2  # 24 frames of 512 bins alone are 0.2


def test_too_many_antennas_are_refused(capsys):
    assert main(["benchmark", "--antennas=65"]) == 1
    assert "--antennas must be" in capsys.readouterr().err
