"""The default link with and without the short cuts that make it fast, on the same noise."""

from ..common.data import Data
from ..common.estimates import crossing
from ..common.gains import COUNTED, COUNTS, counts, labelled
from ..common.links import Options
from ..common.markdown import power, table
from ..common.study import Study

EBNO_DB, FRAMES = 2.125, 16_384
CURVES: dict[str, Options] = {
    "Soft": COUNTED,
    "No short cuts": {
        **COUNTED,
        "schedule": "serial",
        "list_from": 1,
        "one_path_first": False,
        "fix_below": 0,
        "stopping": "never",
    },
}


def tables(data: Data) -> dict[str, str]:
    rows = []
    for label in CURVES:
        if point := data.point(label, EBNO_DB):
            needed = crossing(data.labelled("Soft"), point.ber).value if point.ber else None
            gain = "not known" if needed is None else f"{needed - EBNO_DB:z.3f}"
            rows.append([label, *counts(point)[:3], power(point.ber, 2), gain])
    return {"short-cuts": table(["Receiver", *COUNTS[:3], "BER", "Gain (dB)"], rows)}


STUDY = Study(
    title="Short cuts",
    page="gains",
    curves=labelled(CURVES, ebno=[EBNO_DB], max_frames=FRAMES, max_errors=FRAMES),
    tables=tables,
)
