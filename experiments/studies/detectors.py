"""Expectation propagation beside enumeration, on the same noise."""

from ..common.data import Data
from ..common.gains import labelled
from ..common.links import Options
from ..common.markdown import table
from ..common.study import Study

DETECTORS = ("exact", "ep")
# Codebook, antennas, Eb/N0 and frames.
DENSE = [
    ("huawei", 1, 3.5, 2048),
    ("design:6,4,16", 1, 9.0, 256),
    ("design:6,4,16", 2, 2.0, 256),
    ("design:24,8,4", 1, 11.0, 64),
    ("design:24,8,4", 2, 1.5, 64),
]
CURVES: dict[str, Options] = {
    f"{book}, {antennas}, {detector}": {
        "codebook": book,
        "antennas": antennas,
        "detector": detector,
        "ebno": [ebno_db],
        "max_frames": frames,
        "max_errors": frames,
    }
    for book, antennas, ebno_db, frames in DENSE
    for detector in DETECTORS
}


def tables(data: Data) -> dict[str, str]:
    rows = []
    for book, antennas, ebno_db, frames in DENSE:
        points = [data.point(f"{book}, {antennas}, {detector}", ebno_db) for detector in DETECTORS]
        errors = [point.frame_errors if point else "not known" for point in points]
        rows.append([f"`{book}`", antennas, f"{ebno_db:g}", f"{frames:,}", *errors])
    header = ["Codebook", "Antennas", "Eb/N0 (dB)", "Frames", "Frame errors, exact", "Frame errors, EP"]
    return {"detectors": table(header, rows)}


STUDY = Study(
    title="Detectors", page="gains", curves=labelled(CURVES, channel="rayleigh", batch_size=64), tables=tables
)
