"""nbpc code: what is read from a parity-check matrix or a reliability sequence."""

import argparse
import contextlib

import numpy as np

from ..codes import code_files, field
from ..codes.ldpc import elimination, matrix, reading
from ..codes.ldpc.code import from_reading
from ..codes.ldpc.girth import girth
from ..codes.polar import reliability
from ..sim.studies.options import OF_MATRIX_FILES, OPTIONS, Option
from . import flags

HELP = "Print what is read from a parity-check matrix or a reliability sequence."
_OPTIONS = [
    Option("q", int, "field order, if neither the file nor the polynomial gives it (default: 2)"),
    *(OPTIONS[name] for name in OF_MATRIX_FILES),
]
_LIMITS = (
    f"{matrix.MAX_BITS:,} bits; {matrix.MAX_EDGES:,} edges, {matrix.MAX_MESSAGE_VALUES:,}/q in all and "
    f"{matrix.MAX_DEGREE} at a node; {elimination.MAX_GAP:,} bits of dense elimination; "
    f"{code_files.MAX_TEXT_BYTES >> 20} MiB of text, {code_files.MAX_BYTES >> 20} MiB of arrays"
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = f"Limits: {_LIMITS}."
    parser.add_argument("file", metavar="FILE", help="text, .mat, .npz or .npy; FILE:VARIABLE picks an array")
    flags.add_options(parser, "matrix", _OPTIONS)


def run(args: argparse.Namespace) -> int:
    given, facts = flags.given_options(args, _OPTIONS), None
    if not given:
        with contextlib.suppress(ValueError):
            facts = _of_sequence(reliability.sequence(args.file))
    for name, text in (facts or _of_matrix(reading.read(args.file, **given))).items():
        print(f"{name:<16}{text}")
    return 0


def _of_sequence(sequence: reliability.Sequence) -> dict[str, str]:
    end = "most" if sequence.best_first else "least"
    return {
        "layout": f"reliability sequence from {sequence.first_index}, the {end} reliable first",
        "positions": str(len(sequence.positions)),
        "most reliable": ", ".join(map(str, sequence.positions[:-9:-1])) + " (counted from 0)",
    }


def _degrees(degrees: np.ndarray) -> str:
    counts = zip(*np.unique(degrees, return_counts=True), strict=True)
    return ", ".join(f"{count} of degree {degree}" for degree, count in counts)


def _of_matrix(found: reading.Reading) -> dict[str, str]:
    code = from_reading(found, None)
    checks, rank = len(code.check_degrees), code.num_symbols - len(code.info_symbols)
    over = f" with {field.spelling(code.polynomial)}, coefficients as {found.coefficients}"
    return {
        "layout": found.layout,
        "field": f"GF({code.q})" + over * (code.q > 2),
        "matrix": f"{checks} checks on {code.num_symbols} symbols, {len(code.edges)} edges",
        "rank": f"{rank}" + f" ({checks - rank} redundant checks)" * (rank < checks),
        "code": f"k={code.k}, n={code.n}, rate {code.k / code.n:.4g}"
        + f", {len(found.punctured)} bits punctured" * bool(found.punctured),
        "symbols": _degrees(code.symbol_degrees),
        "checks": _degrees(code.check_degrees),
        "girth": str(girth(code.edges) or "no cycles"),
        "limits": _LIMITS,
    }
