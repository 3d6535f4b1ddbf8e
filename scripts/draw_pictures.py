"""Draws the README's picture, and the first of docs/tasks.md and docs/basics.md. Run it with python/ on PYTHONPATH."""

from __future__ import annotations

import tempfile
import wave
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from PIL import Image

from smcg.cli import main

IMAGES = Path(__file__).resolve().parents[1] / "docs" / "images"
STATION, JAMMER = "#16854b", "#c2263f"


def before_and_after(folder: Path) -> None:
    air, sound = str(folder / "air.sigmf"), folder / "sound.wav"
    main(["simulate", "-o", air])
    (folder / "one.txt").write_text("1 0\n0 0\n0 0\n0 0\n")
    one_antenna = ["--steering", str(folder / "one.txt"), "--threshold-db", "200", "--offset", "50k"]
    figure, axes = plt.subplots(1, 2, figsize=(9, 2.8), sharey=True, layout="constrained")
    views = {"One antenna: a jammer hides the station": one_antenna, "Four antennas and gr-smcg": ["--source", "2"]}
    for plot, (title, options) in zip(axes, views.items(), strict=True):
        main(["run", air, *options, "--demodulate", "am", "-o", str(sound)])
        with wave.open(str(sound)) as file:
            samples = np.frombuffer(file.readframes(file.getnframes()), "<i2") / 2**15
        plot.specgram(samples, NFFT=1024, Fs=48_000, noverlap=768, vmin=-72, vmax=-35, cmap="magma")
        plot.set(title=title, xlabel="Seconds", ylim=(0, 3000))
    axes[0].set_ylabel("Pitch of the sound (Hz)")
    figure.savefig(IMAGES / "before-after.png", dpi=90)


def band(folder: Path) -> None:
    air = str(folder / "band.sigmf")
    main(["simulate", "band", "-o", air])
    main(["run", air, "-o", str(folder / "clean.wav"), "--plot", str(folder / "band.png")])
    Image.open(folder / "band.png").convert("RGB").quantize(32).save(IMAGES / "band.png")  # noise does not compress


def adding() -> None:
    turns = np.linspace(0, 2, 200)
    station, jammer = np.sin(2 * np.pi * turns), 3 * np.sin(2 * np.pi * (turns + 0.2))
    figure, axes = plt.subplots(1, 3, figsize=(9, 2.2), sharey=True, layout="constrained")
    waves = {
        "Antenna 0": (station, jammer),
        "+   Antenna 1, after its weight": (station, -jammer),
        "=   The output": (2 * station, 0 * jammer),
    }
    for plot, (title, (wanted, unwanted)) in zip(axes, waves.items(), strict=True):
        plot.plot(turns, unwanted, color=JAMMER, linestyle="--", label="Jammer")
        plot.plot(turns, wanted, color=STATION, linewidth=2.5, label="Station")
        plot.set(title=title, xlabel="Time", xticks=[], yticks=[])
    axes[2].legend(loc="lower center", ncols=2, frameon=False, borderpad=0)
    figure.savefig(IMAGES / "adding.png", dpi=90)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        before_and_after(Path(temporary))
        band(Path(temporary))
    adding()
