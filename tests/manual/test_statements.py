"""What the manual's prose names must exist, and its tables must be true."""

import re

import numpy as np
import pytest

from bench import ROOT
from pages import FENCED, PAGES
from smcg import Beamformer, Geometry, __version__
from smcg.cli import main
from smcg.simulation import Emitter, Simulator

TRUST = re.findall(r"\| (Line|Circle) of (\d+) \| (\d+) \| (\d+) \|", PAGES["blocks.md"].read_text())


def prose(path):
    return FENCED.sub("", path.read_text())


def anchors(path):
    return {
        re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in re.findall("(?m)^#+ (.*)", prose(path))
    }


def links(path):
    found = re.findall(r'(?:\]\(|src=")(?!http)([^)"#]*)#?([^)"]*)', prose(path))
    return [((path.parent / name).resolve() if name else path, anchor) for name, anchor in found]


@pytest.mark.parametrize("page", PAGES)
def test_links_and_named_files_exist(page):
    for target, anchor in links(PAGES[page]):
        assert target.exists()
        assert not anchor or anchor in anchors(target), (target, anchor)
    for name in re.findall(r"`((?:examples|scripts|tests)/[\w./]+)", prose(PAGES[page])):
        assert (ROOT / name).exists()


def test_every_page_picture_and_example_is_mentioned():
    linked = {target for path in PAGES.values() for target, _ in links(path)}
    assert {path for path in (ROOT / "docs").rglob("*.*")} <= linked
    assert all(path.name in prose(PAGES["getting-started.md"]) for path in (ROOT / "examples").glob("*.grc"))


def test_the_commands_and_options_in_the_prose_exist(capsys):
    text = "".join(map(prose, PAGES.values()))
    for command in set(re.findall(r"`smcg ([a-z-]+)", text)):
        with pytest.raises(SystemExit, match="0"):
            main([command, "--help"])
    options = re.compile(r"(?<![\w|-])--[a-z-]+")
    assert set(options.findall(text)) - set(options.findall(capsys.readouterr().out)) == {
        "--prefix",
        "--test-dir",
        "--now",
    }  # CMake's and systemd's


@pytest.mark.parametrize("row", range(5))
def test_trust_in_degrees(row):
    shape, m, *limits = TRUST[row]
    m = int(m)
    array = Geometry.ula(m) if shape == "Line" else Geometry.uca(m, 0.25 / np.sin(np.pi / m))
    for trust, limit in zip((0.7, 0.9), map(int, limits), strict=True):
        for angle, passes in ((limit - 1, True), (limit + 1, False)):
            former = Beamformer(array.steering(0), trust=trust)
            y = former.process(Simulator(array, [Emitter(angle, 40)]).generate(3_000)[0])
            assert (np.mean(abs(y[2_000:]) ** 2) > 1000) == passes, (trust, angle)


def test_the_version_is_the_changelog_s_newest():
    assert re.search(r"(?m)^## (.*)", PAGES["CHANGELOG.md"].read_text())[1] == __version__
