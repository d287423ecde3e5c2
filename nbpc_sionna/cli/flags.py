"""Command-line flags made from the options of a study."""

import argparse
from collections.abc import Callable, Iterable
from typing import Any

from .._types import Config
from ..sim.results.point import METRICS
from ..sim.studies.options import Option


def add_options(parser: argparse.ArgumentParser, title: str, options: Iterable[Option]) -> None:
    group = parser.add_argument_group(title)
    for option in options:
        shown = "" if option.default is None or option.kind is bool else f" (default: {option.default})"
        details: dict[str, Any] = {"type": option.read, "metavar": "X"}
        if option.kind in (bool, bool | None):
            details = {"action": argparse.BooleanOptionalAction}
        elif option.is_list:
            details["metavar"] = "X,Y"
        flag = "--" + option.name.replace("_", "-")
        help_text = (option.help + shown).replace("%", "%%")
        group.add_argument(flag, default=argparse.SUPPRESS, help=help_text, **details)


def add_metrics(add_argument: Callable[..., argparse.Action]) -> None:
    text = f"a figure's panels, which a table adds to its columns: {', '.join(METRICS)} (default: ber)"
    add_argument("--metrics", default="ber", metavar="X,Y", help=text)


def given_options(args: argparse.Namespace, options: Iterable[Option]) -> Config:
    return {option.name: getattr(args, option.name) for option in options if hasattr(args, option.name)}
