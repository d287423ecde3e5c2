"""The time of a frame with the exact and the factored detector, for the links of docs/detectors.md.

python -m experiments.benchmark_detectors
"""

from .common.links import CHANNELS
from .common.markdown import table
from .common.timing import machine, seconds_per_frame
from .studies.detectors import CASES

if __name__ == "__main__":
    rows = []
    for book, channel, antennas, ebno_db, frames in CASES:
        link = {"codebook": book, "channel": channel, "antennas": antennas}
        exact, factored = (
            1e3 * seconds_per_frame(link | {"detector": name}, ebno_db, frames // 2)
            for name in ("exact", "factored")
        )
        times = f"{exact:#.2g}".rstrip("."), f"{factored:#.2g}".rstrip("."), f"{exact / factored:.1f}"
        rows.append([f"`{book}`", CHANNELS[channel], antennas, *times])
    print(machine())
    print(table(["Codebook", "Channel", "Antennas", '`"exact"`', '`"factored"`', "Ratio"], rows))
