"""From the paper's link to our best, one change at a time."""

from ..common.data import Data
from ..common.estimates import UNKNOWN, crossing, difference
from ..common.gains import COUNTED, FREE, PAPER, errors_around, labelled, offset
from ..common.links import Options
from ..common.markdown import table
from ..common.study import Study

BER = 1e-3
_PLAIN_SCAN: Options = {**COUNTED, "warm_start": False, "list_trust": 0}
CURVES: dict[str, Options] = {
    "NSD-JIDD": {**PAPER, "ebno": [3.5]},
    "Exact detector": {**PAPER, "detector": "exact", "ebno": "3.2::0.25"},
    "Exact decoder, soft cancellation, 10 iterations": {
        **_PLAIN_SCAN,
        "interleaver": "bit",
        "schedule": "parallel",
        "ebno": "2.5::0.25",
    },
    "Users in turn": {**_PLAIN_SCAN, "interleaver": "bit", "ebno": "2.5::0.25"},
    "Symbol interleaver": {**_PLAIN_SCAN, "ebno": "2.35::0.25"},
    "Soft": {**COUNTED, "ebno": "2.25::0.25"},
    "Codebook `coded`": {**COUNTED, "codebook": "coded", "ebno": "2::0.25"},
    "List 32": {**COUNTED, "codebook": "coded", "list_size": 32, "ebno": "1.8::0.25"},
    "Free": {**FREE, "ebno": "2::0.25"},
}
RENAMED = {"Soft": "Warm start and list blending: `soft`", "Free": "CRC6 in place of CRC16"}


def tables(data: Data) -> dict[str, str]:
    rows, previous = [], UNKNOWN
    for curve in map(data.labelled, CURVES):
        found = crossing(curve, BER).scaled(1, offset(curve))
        gain = difference(previous, found).value
        step = RENAMED.get(curve.label, curve.label)
        rows.append([step, found.text(), "" if gain is None else f"{gain:.2f}", errors_around(curve, BER)])
        previous = found
    return {"ingredients": table(["Step", "Per payload bit (dB)", "Gain (dB)", "Frame errors"], rows)}


STUDY = Study(title="Ingredients", page="gains", curves=labelled(CURVES, target_ber=BER), tables=tables)
