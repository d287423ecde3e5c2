"""`nbpc simulate`: one curve, from flags."""

import argparse
import dataclasses

from ..sim import Study
from ..sim.studies import options, plan
from ..sim.studies.axes import AXES
from . import campaign, flags

HELP = "simulate the error rates of one link"
DEFAULT_EBNO = "2:3.5:0.5"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s [options]"
    settings = [
        dataclasses.replace(option, default=DEFAULT_EBNO) if option.name == "ebno" else option
        for option in plan.SETTINGS
    ]
    flags.add_options(parser, "points and stopping", settings)
    campaign.add_output_arguments(parser, "keep the counts in this CSV file, and resume from it")
    for title, group in options.GROUPS.items():
        flags.add_options(parser, title, group)


def run(args: argparse.Namespace) -> int:
    settings = flags.given_options(args, [*plan.SETTINGS, *options.OPTIONS.values()])
    if settings.keys().isdisjoint(AXES):
        settings["ebno"] = DEFAULT_EBNO
    return campaign.run_study(Study(**settings), args.output, args)
