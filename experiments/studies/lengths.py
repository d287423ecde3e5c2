"""Why the long code needs help, at one Eb/N0 per payload bit."""

from ..common.data import Data
from ..common.gains import COUNTS, FREE_LONG, LONG, counts, labelled
from ..common.links import Options
from ..common.markdown import table
from ..common.study import Study

EBNO_DB = 2.5
CURVES: dict[str, Options] = {
    "n=256, first iteration": {"iterations": 1, "list_from": 1},
    "n=1024, first iteration": {**LONG, "iterations": 1, "list_from": 1},
    "n=256": {},
    "n=1024": LONG,
    "n=1024, matched construction": {**LONG, "construction": "matched"},
    "Free, n=1024": FREE_LONG,
}


def tables(data: Data) -> dict[str, str]:
    rows = [[label, *counts(point)] for label in CURVES if (point := data.point(label, EBNO_DB))]
    return {"lengths": table(["Link", *COUNTS], rows)}


STUDY = Study(
    title="Long codes", page="gains", curves=labelled(CURVES, ebno=[EBNO_DB], max_frames=4096), tables=tables
)
