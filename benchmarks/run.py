"""Print the tables of docs/results.md, in Markdown."""

from __future__ import annotations

import argparse
import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # one core for every contender; read when NumPy is imported

import ablation
import band_census
import bands
import census
import decoders
import latency
import moving
import processes
import quality
import receiving
import recorded
import serving
import soak
import speed
import stations
import throughput
import traffic

TABLES = {
    table.__name__: table
    for table in (
        stations.stations,
        band_census.band_census,
        stations.parts,
        stations.band_speed,
        serving.serving,
        receiving.window,
        receiving.warned,
        throughput.flowgraph,
        throughput.subbands,
        throughput.status,
        throughput.slow,
        speed.kernel,
        processes.avx2,
        speed.restless,
        moving.tracking,
        speed.rate,
        latency.calls,
        latency.lag,
        processes.memory,
        processes.start,
        processes.files,
        processes.piping,
        recorded.recordings,
        recorded.bearings,
        census.census,
        ablation.ablation,
        moving.moving,
        moving.fastest,
        decoders.packets,
        traffic.traffic,
        traffic.many,
        bands.bands,
        bands.channels,
        quality.quality,
        quality.limits,
        soak.soak,
    )
}


def main() -> None:
    listing = "\n".join(f"  {name:11}{table.__doc__}" for name, table in TABLES.items())
    parser = argparse.ArgumentParser(
        description=__doc__, epilog=f"tables:\n{listing}", formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("names", nargs="*", metavar="TABLE", help="(default: all)")
    names = parser.parse_args().names or list(TABLES)
    if unknown := [name for name in names if name not in TABLES]:
        parser.error(f"there is no table {unknown[0]!r}; choose from {', '.join(TABLES)}")
    for name in names:
        print(f"\n### {TABLES[name].__doc__}\n")
        for index, row in enumerate(TABLES[name]()):
            print(f"| {' | '.join(row)} |", flush=True)
            if index == 0:
                print("|---" + "|---:" * (len(row) - 1) + "|")


if __name__ == "__main__":
    main()
