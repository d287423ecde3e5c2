"""Command-line flags made from the options of a study."""

import argparse
import functools
from collections.abc import Iterable
from typing import Any

from ..sim.studies.options import Option


def _scalar(text: str) -> Any:
    """A number if the text is one. Whoever uses the value checks it, and names the option."""
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            pass
    return text


def _value(option: Option, text: str) -> Any:
    if option.kind in (str, str | None) or option.read(text) is None:
        return text
    return [_scalar(part) for part in text.split(",")] if option.is_list else _scalar(text)


def add_options(parser: argparse.ArgumentParser, title: str, options: Iterable[Option]) -> None:
    group = parser.add_argument_group(title)
    for option in options:
        shown = "" if option.default is None or option.kind is bool else f" (default: {option.default})"
        details: dict[str, Any] = {"type": functools.partial(_value, option), "metavar": "X"}
        if option.kind in (bool, bool | None):
            details = {"action": argparse.BooleanOptionalAction}
        elif option.is_list:
            details["metavar"] = "X,Y"
        flag = "--" + option.name.replace("_", "-")
        help_text = (option.help + shown).replace("%", "%%")
        group.add_argument(flag, default=argparse.SUPPRESS, help=help_text, **details)


def given_options(args: argparse.Namespace, options: Iterable[Option]) -> dict[str, Any]:
    return {option.name: getattr(args, option.name) for option in options if hasattr(args, option.name)}
