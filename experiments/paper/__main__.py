"""Run the paper's studies, then draw their figures and fill in the tables of docs/paper.md."""

import argparse
import math
import signal
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from nbpc_sionna import _checks

from . import depth, report, runner
from .budget import Request
from .data import Data
from .studies import STUDIES

HOME = Path(__file__).parents[1]
FULL_MINUTES = 60


def _minutes(text: str) -> float:
    try:
        return _checks.real("minutes", float(text), 0.001, 1e6)
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected minutes between 0.001 and 1e6, got {text!r}") from None


def _arguments(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m experiments.paper", description=__doc__)
    add = parser.add_argument
    add("studies", nargs="*", metavar="STUDY", help=f"by default all: {', '.join(STUDIES)}")
    add(
        "--minutes",
        type=lambda text: [_minutes(part) for part in text.split(",")],
        default=[1, 8, FULL_MINUTES],
        metavar="X,Y",
        help="computing time that each study may reach, stored counts included, by pass (default: 1,8,60)",
    )
    add("--budget", type=_minutes, default=math.inf, metavar="MINUTES", help="end this run after so long")
    add("--output", type=Path, metavar="FOLDER", help="keep results, figures and page here instead")
    add("--scheduler", metavar="ADDRESS", help="of a Dask cluster")
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--report", action="store_true", help="compute nothing: only make figures and page")
    mode.add_argument("--quick", action="store_true", help="check all studies and run a few frames elsewhere")
    return parser.parse_args(argv)


def _run(args: argparse.Namespace) -> None:
    chosen = {
        name: STUDIES[name] for name in (_checks.choice("study", n, STUDIES) for n in args.studies or STUDIES)
    }
    folder = args.output or (Path(tempfile.mkdtemp(prefix="paper-")) if args.quick else HOME)
    at_home = folder.resolve() == HOME.resolve()
    if args.quick and at_home:
        raise ValueError("--quick must not write among the real results: give another --output")
    if not args.report:
        for study in chosen.values():
            if study.sweeps:
                # A bad setting fails now, not hours into the run.
                runner.campaign([Request(sweep, 1) for sweep in study.sweeps])
        if args.quick:
            chosen, args.minutes = {name: runner.thinned(study) for name, study in chosen.items()}, [1]
        try:
            runner.run(chosen, folder, args.minutes, args.budget, args.scheduler)
        except runner.OutOfTime:
            print("The budget is spent. Run again to go on.")
    data = Data(folder)
    report.draw({name: STUDIES[name] for name in chosen}, data, folder)
    page = report.PAGE if at_home else folder / "paper.md"
    texts = {page: report.page(STUDIES, data), folder / report.CROSSINGS: depth.counts_page(STUDIES, data)}
    for path, text in texts.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, "utf-8")
    print(f"Wrote {page} and the figures in {folder / 'figures'}")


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
