"""The detectors for crowded resources beside the exact one, on the same noise, near BLER 1e-2."""

from ..common.data import Data
from ..common.gains import labelled
from ..common.links import CHANNELS, Options
from ..common.markdown import table
from ..common.study import Study

# Each detector, with the offsets in dB at which it runs.
DETECTORS: dict[str, list[float]] = {"exact": [0], "factored": [0, 0.3], "ep": [0]}
# Codebook, channel, antennas, Eb/N0 and frames.
CASES = [
    ("design:6,4,16", "awgn", 1, 13.0, 4096),
    ("design:6,4,16", "rayleigh", 1, 10.0, 4096),
    ("design:24,8,4", "awgn", 1, 12.7, 768),
    ("design:24,8,4", "rayleigh", 1, 10.6, 768),
    ("design:6,4,32", "awgn", 1, 19.2, 1024),
    ("design:6,4,32", "rayleigh", 1, 17.0, 1024),
    ("design:6,4,16", "rayleigh", 2, 0.7, 1024),
]
CURVES: dict[str, Options] = {
    f"{book}, {channel}, {antennas}, {detector}": {
        "codebook": book,
        "channel": channel,
        "antennas": antennas,
        "detector": detector,
        "ebno": [round(ebno_db + offset, 2) for offset in offsets],
        "max_frames": frames,
        "max_errors": frames,
    }
    for book, channel, antennas, ebno_db, frames in CASES
    for detector, offsets in DETECTORS.items()
}


def tables(data: Data) -> dict[str, str]:
    columns = [(detector, offset) for detector, offsets in DETECTORS.items() for offset in offsets]
    rows = []
    for book, channel, antennas, ebno_db, frames in CASES:
        points = [
            data.point(f"{book}, {channel}, {antennas}, {detector}", round(ebno_db + offset, 2))
            for detector, offset in columns
        ]
        errors = [
            f"{each.block_errors:,} [{each.frame_errors:,}]" if each else "not known" for each in points
        ]
        rows.append([f"`{book}`", CHANNELS[channel], antennas, f"{ebno_db:g}", f"{frames:,}", *errors])
    names = [f'`"{detector}"`' + (f", {offset:g} dB more" if offset else "") for detector, offset in columns]
    return {"detectors": table(["Codebook", "Channel", "Antennas", "Eb/N0 (dB)", "Frames", *names], rows)}


STUDY = Study(title="Detectors", page="detectors", curves=labelled(CURVES, batch_size=256), tables=tables)
