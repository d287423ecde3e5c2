"""`nbpc analyze`: the paper's operation counts and latency for a code and a codebook, and their bounds."""

import argparse
import dataclasses
import json
from collections.abc import Iterator, Mapping
from typing import Any

from .. import _checks, analysis, sim
from ..analysis.receivers import BINARY, NAMES
from ..codes.polar.code import PolarCode
from ..options.receiver import MAX_ITERATIONS
from ..sim.studies import options as flat
from ..sim.studies.description import ebno_convention
from ..sim.studies.options import Option
from .flags import add_options, given_options
from .report import printable

HELP = "count the paper's operations and clock cycles, and print bounds on Eb/N0"

_LINK = (*(option for option in flat.CODE if option.name != "construction"), flat.OPTIONS["codebook"])
_MODEL = (
    Option("list_size", int, "paths of the list decoders", 8),
    Option("lazy_threshold", float, "of ISD-JIDD", 5e-4),
    Option("iterations", int, "most iterations, which the benchmark and JIDD always run", 5),
    Option("mean_iterations", float, "measured mean of the receivers that stop early; by default the most"),
    Option("error_rate", float, "frame error rate of the normal approximation", 1e-3),
)
_KINDS = ("add", "mul", "cmp", "xor", "exp", "total")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files", nargs="*", metavar="FILE", help="result files: print the latency of their nsd and isd curves"
    )
    parser.add_argument("--json", action="store_true", help="one JSON object per line, in place of tables")
    add_options(parser, "code and codebook", _LINK)
    add_options(parser, "model", _MODEL)


def run(args: argparse.Namespace) -> int:
    link, model = given_options(args, _LINK), given_options(args, _MODEL)
    if args.files:
        for name in (link | model).keys() - {"iterations"}:
            raise ValueError(
                f"--{name.replace('_', '-')} does not go with result files, which hold their own"
            )
        rows = list(_measured(sim.read(*args.files), model.get("iterations", 5)))
        if not rows:
            raise ValueError("the files hold no curve of the receiver nsd or isd that the model covers")
        lines = _measured_table(rows)
    else:
        options, model = flat.with_defaults(link), {each.name: each.default for each in _MODEL} | model
        code, book = flat.code_of(options), flat.codebook_of(options)
        bounds = _bounds(code, book, model["error_rate"])
        costs = list(_costs(code, book, model))
        rows, lines = [*costs, bounds], [*_cost_table(costs), "", *_bound_lines(bounds)]
    print("\n".join(map(json.dumps, rows) if args.json else lines))
    return 0


def _costs(code: PolarCode, book: Any, model: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    most, mean = (
        _checks.integer("iterations", model["iterations"], 1, MAX_ITERATIONS),
        model["mean_iterations"],
    )
    mean = most if mean is None else _checks.real("mean_iterations", mean, 1, most)
    design = {"design_channel": code.design_channel, "design_ebno_db": code.design_ebno_db, "seed": code.seed}
    binary = code if code.q == 2 else PolarCode(code.k, code.n, 2, code.crc, **design)  # type: ignore[arg-type]
    for receiver in NAMES:
        its_code, size = binary if receiver in BINARY else code, model["list_size"]
        lazy = model["lazy_threshold"] if receiver == "isd" else None
        counts = analysis.operation_counts(receiver, its_code, book, list_size=size, lazy_threshold=lazy)
        iterations = most if receiver == "jidd" else mean
        cycles = analysis.latency_cycles(receiver, its_code, iterations, lazy_threshold=lazy)
        yield {
            "receiver": receiver,
            "q": its_code.q,
            "search_paths": 0 if receiver == "jidd" else analysis.search_paths(its_code, size, lazy),
            **dataclasses.asdict(counts),
            "total": counts.total,
            "mean_iterations": iterations,
            "cycles": cycles,
            "latency_gain": analysis.latency_gain(cycles, code, most),
        }


def _bounds(code: PolarCode, book: Any, error_rate: float) -> dict[str, Any]:
    bits, uses = book.num_users * code.k, book.num_resources * -(-code.n // (book.order.bit_length() - 1))
    error_rate = _checks.real("error_rate", error_rate, 1e-300, 0.5)
    try:
        normal = analysis.normal_approximation_ebno_db(bits, uses, error_rate)
    except ValueError:  # a handful of bits
        normal = None
    return {
        "bits": bits,
        "channel_uses": uses,
        "shannon_limit_ebno_db": analysis.shannon_limit_ebno_db(bits, uses),
        "error_rate": error_rate,
        "normal_approximation_ebno_db": normal,
    }


def _measured(results: sim.Results, most: int) -> Iterator[dict[str, Any]]:
    for curve in results:
        options = flat.DEFAULTS | dict(curve.options)
        covered = options["scheme"] == "nb-polar" and options["receiver"] in ("nsd", "isd")
        if not covered or options.get("construction") == "matched":
            continue
        code, receiver = flat.code_of(options), flat.receiver_of(options)
        if receiver.schedule != "parallel" or receiver.feedback != "list":
            continue
        name, lazy = "nsd" if receiver.lazy_threshold is None else "isd", receiver.lazy_threshold
        for point in curve.points:
            cycles = analysis.latency_cycles(name, code, point.mean_iterations, lazy_threshold=lazy)
            yield {
                "label": curve.label,
                "ebno_includes_crc": curve.ebno_includes_crc,
                "ebno_db": point.ebno_db,
                "frames": point.frames,
                "mean_iterations": point.mean_iterations,
                "cycles": cycles,
                "latency_gain": analysis.latency_gain(cycles, code, most),
            }


def _aligned(rows: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(cell.rjust(width) for cell, width in zip(row, widths, strict=True)) for row in rows]


def _latency_cells(row: Mapping[str, Any]) -> list[str]:
    return [f"{row['mean_iterations']:.2f}", f"{row['cycles']:,.0f}", f"{row['latency_gain']:.1%}"]


def _cost_table(costs: list[dict[str, Any]]) -> list[str]:
    table = [["Receiver", "q", "paths", *map(str.upper, _KINDS), "iter", "cycles", "gain"]]
    for row in costs:
        counts = [f"{row[name]:,}" for name in ("q", "search_paths", *_KINDS)]
        table.append([NAMES[row["receiver"]], *counts, *_latency_cells(row)])
    return [
        "Search paths per word, operations per frame and iteration, and latency per frame",
        *_aligned(table),
    ]


def _bound_lines(bounds: Mapping[str, Any]) -> list[str]:
    normal = bounds["normal_approximation_ebno_db"]
    return [
        f"Eb/N0 per payload bit in AWGN, {bounds['bits']:,} bits in {bounds['channel_uses']:,} channel uses",
        f"Shannon limit: {bounds['shannon_limit_ebno_db']:.2f} dB",
        f"Normal approximation at frame error rate {bounds['error_rate']:g}: "
        + ("does not hold for so few bits" if normal is None else f"{normal:.2f} dB"),
    ]


def _measured_table(rows: list[dict[str, Any]]) -> list[str]:
    tables: dict[str, list[list[str]]] = {}
    for row in rows:
        heading = f"{printable(row['label'])}: Eb/N0 in dB {ebno_convention(row['ebno_includes_crc'])}"
        table = tables.setdefault(heading, [["Eb/N0", "frames", "iter", "cycles", "gain"]])
        table.append([f"{row['ebno_db']:g}", f"{row['frames']:,}", *_latency_cells(row)])
    return [line for heading, table in tables.items() for line in ("", heading, *_aligned(table))][1:]
