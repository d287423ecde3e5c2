"""`nbpc run`: the curves of a study file."""

import argparse
import dataclasses
from pathlib import Path

from ..sim import Study
from ..sim.studies import options, plan
from . import campaign, flags
from .report import printable

HELP = "simulate what a study file still lacks"
_OVERRIDES = [
    dataclasses.replace(option, default=None)
    for option in (*plan.SETTINGS, options.OPTIONS["backend"])
    if option.name != "label"
]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s STUDY [options]"
    parser.add_argument("study", metavar="STUDY", help="a TOML file")
    parser.add_argument("--check", action="store_true", help="check the study and list its curves, no more")
    campaign.add_output_arguments(parser, "the CSV file of counts (default: the study's name with .csv)")
    flags.add_options(parser, "in place of the study's settings", _OVERRIDES)


def run(args: argparse.Namespace) -> int:
    study = Study.load(args.study, **flags.given_options(args, _OVERRIDES))
    if args.check:
        from ..sim.studies.description import legends

        descriptions = [each.description for each in study._plans]
        for label in legends(descriptions, [f"#{number + 1}" for number in range(len(study))]):
            print(printable(label))
        return 0
    return campaign.run_study(study, args.output or Path(args.study).with_suffix(".csv"), args)
