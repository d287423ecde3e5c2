"""The result files and curves that a command is asked to read."""

import argparse
import dataclasses

from .. import sim
from ..sim.studies.axes import AXES
from ..sim.studies.description import legends
from ..sim.studies.options import number


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", help="CSV files of results")
    parser.add_argument(
        "--where",
        action="append",
        default=[],
        metavar="OPTION=VALUE",
        help="only curves with this option or label; may be repeated",
    )
    parser.add_argument("--axis", metavar="X", help=f"{', '.join(AXES)} (default: that of the study)")
    parser.add_argument("--per-user", action="store_true", help="the BER and BLER of each user")
    for metric in ("ber", "bler"):
        text = f"each curve's Eb/N0 or SNR at this {metric.upper()}, not its points"
        parser.add_argument(f"--target-{metric}", type=float, metavar="X", help=text)


def read(args: argparse.Namespace) -> sim.Results:
    results = sim.read(*args.files)
    if not results:
        raise ValueError(f"there are no results in {', '.join(args.files)}")
    automatic = _automatic_labels(results)
    for condition in args.where:
        name, equals, text = condition.partition("=")
        if not equals:
            raise ValueError(f"--where takes OPTION=VALUE, got {condition!r}")
        name = name.strip().lower().replace("-", "_")
        results = results.select(**{name: text}) or results.select(**{name: number(text)})
        if not results:
            raise ValueError(f"no curve has {' and '.join(args.where)}")
    # An option that all remaining curves share no longer belongs in their labels.
    shorter = _automatic_labels(results)
    return sim.Results(
        dataclasses.replace(curve, label=shorter[curve.task])
        if curve.label == automatic[curve.task]
        else curve
        for curve in results
    )


def _automatic_labels(results: sim.Results) -> dict[str, str]:
    tasks = [curve.task for curve in results]
    return dict(zip(tasks, legends([curve.options for curve in results], tasks), strict=True))
