"""Run what the studies lack, then draw their figures and fill in their tables in docs/."""

import argparse
import contextlib
import math
import signal
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from .common import report, runner
from .common.internals import choice
from .common.study import Study
from .studies import STUDIES

PAGES = list(dict.fromkeys(study.page for study in STUDIES.values()))


def _minutes(text: str) -> float:
    with contextlib.suppress(ValueError):
        if 0.001 <= float(text) <= 1e6:
            return float(text)
    raise argparse.ArgumentTypeError(f"expected minutes between 0.001 and 1e6, got {text!r}")


def _arguments(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m experiments", description=__doc__)
    add = parser.add_argument
    names = f"one of {', '.join(STUDIES)}, or all of a page: {', '.join(PAGES)}; by default all"
    add("studies", nargs="*", metavar="STUDY", help=names)
    add(
        "--minutes",
        type=lambda text: [_minutes(part) for part in text.split(",")],
        default=[1, 8, 60],
        metavar="X,Y",
        help="time that each study's sweeps may reach, stored counts included, by pass (default: 1,8,60)",
    )
    add("--budget", type=_minutes, default=math.inf, metavar="MINUTES", help="end this run after so long")
    add("--output", type=Path, metavar="FOLDER", help="keep results, figures and pages here instead")
    add("--scheduler", metavar="ADDRESS", help="of a Dask cluster")
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--report", action="store_true", help="compute nothing: only make figures and pages")
    mode.add_argument("--quick", action="store_true", help="check all studies and run a few frames elsewhere")
    return parser.parse_args(argv)


def _chosen(names: Sequence[str]) -> dict[str, Study]:
    wanted = [choice("study", name, dict.fromkeys([*STUDIES, *PAGES])) for name in names or PAGES]
    return {name: study for each in wanted for name, study in STUDIES.items() if each in (name, study.page)}


def _run(args: argparse.Namespace) -> None:
    chosen = _chosen(args.studies)
    folder = Path(args.output or (tempfile.mkdtemp(prefix="nbpc-") if args.quick else report.HOME)).resolve()
    if args.quick and folder == report.HOME:
        raise ValueError("--quick must not write among the real results: give another --output")
    if not args.report:
        for study in chosen.values():
            runner.check(study)
        if args.quick:
            chosen, args.minutes = {name: runner.thinned(study) for name, study in chosen.items()}, [1]
        try:
            runner.Runner(folder, args.budget, args.scheduler).run(chosen, args.minutes)
        except runner.OutOfTime:
            print("The budget is spent. Run again to go on.")
    report.write(chosen, STUDIES, folder)


def main(argv: Sequence[str] | None = None) -> int:
    try:
        _run(_arguments(argv))
    except (ValueError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("Interrupted. The counts are saved: run again to go on.", file=sys.stderr)
        return 130
    return 0


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    sys.exit(main())
