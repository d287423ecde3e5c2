"""Pre-transformed codes beside CRC-aided ones with the same list, by length, rate and field."""

from ..common.data import Data
from ..common.gains import COUNTS, counts, labelled
from ..common.links import Options
from ..common.markdown import power, table
from ..common.study import Study

PRETRANSFORMED: Options = {"pretransform": True, "crc": None}
ALONE: Options = {"codebook": "bpsk", "iterations": 1, "list_from": 1, "list_size": 32}
_REFERENCE: Options = {**ALONE, "k": 64, "n": 128, "ebno": [2.5], "max_errors": 1000, "batch_size": 4096}
REFERENCES: dict[str, Options] = {
    "List 32": {**_REFERENCE, **PRETRANSFORMED},
    "List 256": {
        **_REFERENCE,
        **PRETRANSFORMED,
        "list_size": 256,
        "design_list_size": 256,
        "max_errors": 400,
    },
}

# Eb/N0 for one user and for six, by n and k.
SIZES = {
    (64, 16): (2.5, 2.75),
    (64, 32): (2.75, 3.0),
    (64, 48): (3.5, 5.0),
    (200, 100): (1.75, 2.25),
    (256, 64): (1.25, 1.5),
    (256, 192): (2.75, 4.5),
    (1024, 256): (0.5, 0.75),
    (1024, 512): (1.25, 2.5),
    (1024, 768): (2.5, 4.25),
}
SIX: Options = {"list_size": 32}
COLUMNS: dict[str, Options] = {
    **{f"One user, q={q}": {**ALONE, "q": q} for q in (2, 4, 16)},
    "Six users, q=16": SIX,
}


def _pair(n: int, k: int, column: str) -> dict[str, Options]:
    """The CRC-aided code has the short CRC that suits a list of 32, and is designed for the point."""
    alone_db, six_db = SIZES[n, k]
    link = {**COLUMNS[column], "n": n, "k": k, "ebno": [six_db if COLUMNS[column] is SIX else alone_db]}
    plain = {"crc": "CRC6" if n < 1024 else "CRC11", "design_ebno_db": alone_db}
    name = f"{column}, ({n}, {k})"
    return {f"{name}, CRC": link | plain, f"{name}, pre-transformed": link | PRETRANSFORMED}


def _cell(data: Data, labels: dict[str, Options]) -> str:
    points = [point for label in labels if (point := data.point(label))]
    return " → ".join(power(point.bler, 1) for point in points)


def tables(data: Data) -> dict[str, str]:
    references = [
        [label, *counts(point)[::2], counts(point)[3]] for label in REFERENCES if (point := data.point(label))
    ]
    rows = [
        [n, k, "{:g}, {:g}".format(*ebnos), *(_cell(data, _pair(n, k, column)) for column in COLUMNS)]
        for (n, k), ebnos in SIZES.items()
    ]
    return {
        "one-user": table(["Decoder", *COUNTS[::2], COUNTS[3]], references),
        "sizes": table(["n", "k", "Eb/N0 (dB)", *COLUMNS], rows),
    }


STUDY = Study(
    title="Short codes at other sizes",
    page="short-codes",
    curves=[
        *labelled(REFERENCES),
        *(curve for size in SIZES for column in COLUMNS for curve in labelled(_pair(*size, column))),
    ],
    tables=tables,
)
