"""`nbpc merge`: several result files into one."""

import argparse

from .. import sim

HELP = "add result files to another, counting no frame twice"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", help="CSV files of results")
    parser.add_argument("-o", "--output", required=True, metavar="FILE", help="the file to create or add to")


def run(args: argparse.Namespace) -> int:
    results = sim.merge(*args.files, output=args.output)
    frames = sum(point.frames for curve in results for point in curve.points)
    print(f"{args.output} holds {frames:,} frames in {len(results)} curve{'s' * (len(results) != 1)}")
    return 0
