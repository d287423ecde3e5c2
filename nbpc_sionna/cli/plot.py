"""`nbpc plot`: a figure from result files."""

import argparse
from pathlib import Path

from .. import sim
from . import flags, selection

HELP = "draw the curves of result files"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    selection.add_arguments(parser)
    parser.add_argument(
        "-o", "--output", metavar="FILE", help="PNG, SVG or PDF (default: the first file's name with .png)"
    )
    flags.add_metrics(parser)
    parser.add_argument("--title", help="text above the figure")
    parser.add_argument("--confidence", type=float, default=0.95, help="of the bands (default: 0.95)")


def run(args: argparse.Namespace) -> int:
    results = selection.read(args)
    output = args.output or Path(args.files[0]).with_suffix(".png")
    sim.plot(
        results, output, metrics=args.metrics, title=args.title, confidence=args.confidence, axis=args.axis
    )
    print(output)
    return 0
