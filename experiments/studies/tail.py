"""The default link, on to BLER 1e-6."""

from ..common.data import Data
from ..common.gains import COUNTED, COUNTS, counts, labelled
from ..common.markdown import table
from ..common.study import Study

FRAMES = {3.0: 250_000, 3.25: 600_000, 3.5: 1_500_000, 3.75: 2_500_000}  # by Eb/N0


def tables(data: Data) -> dict[str, str]:
    points = [point for point in data.labelled("Soft").points if point.ebno_db >= 2.5]
    rows = [[f"{point.ebno_db:g}", *counts(point), point.undetected_errors] for point in points]
    return {"tail": table(["Eb/N0 (dB)", *COUNTS, "Undetected"], rows)}


STUDY = Study(
    title="No error floor",
    page="gains",
    curves=[
        curve
        for ebno_db, frames in FRAMES.items()
        for curve in labelled({"Soft": COUNTED}, ebno=[ebno_db], max_frames=frames)
    ],
    tables=tables,
)
