"""`nbpc show`: the tables of result files."""

import argparse

from .. import _checks
from ..sim.results.plotting import checked_metrics
from ..sim.studies.axes import checked_axis
from ..sim.studies.stopping import Target
from . import flags, selection
from .report import Report

HELP = "print the points of result files"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    selection.add_arguments(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON object per line")
    flags.add_metrics(parser)
    for metric in ("ber", "bler"):
        text = f"print each curve's Eb/N0 or SNR at this {metric.upper()}, not its points"
        parser.add_argument(f"--target-{metric}", type=float, metavar="X", help=text)


def run(args: argparse.Namespace) -> int:
    targets = [
        Target(metric, _checks.real(f"target_{metric}", rate, 1e-15, 1))
        for metric, rate in (("ber", args.target_ber), ("bler", args.target_bler))
        if rate is not None
    ]
    report = Report(args.json, args.axis and checked_axis(args.axis), checked_metrics(args.metrics))
    for curve in selection.read(args):
        for target in targets:
            report.crossing(curve, target)
        for point in () if targets else curve.points:
            report.point(curve, point)
    return 0
