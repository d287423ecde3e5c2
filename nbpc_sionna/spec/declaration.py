"""An option is declared once: its default, its check and the text for docstrings and `nbpc --help`."""

import dataclasses
import inspect
import textwrap
from collections.abc import Callable
from typing import Any, TypeVar

from .. import _checks

T = TypeVar("T", bound=type)


def option(default: Any, text: str, check: Callable[..., Any], *limits: Any, unit: str = "") -> Any:
    """A dataclass field that `check(name, value, *limits)` checks. None passes if it is the default."""
    text += f" ({unit})" if unit else ""
    text += f": {', '.join(limits[0])}" if check is _checks.choice else ""
    return dataclasses.field(default=default, metadata={"help": text, "check": (check, limits, unit)})


def check_fields(options: Any) -> None:
    for field in dataclasses.fields(options):
        value = getattr(options, field.name)
        if "check" in field.metadata and not (value is None and field.default is None):
            check, limits, unit = field.metadata["check"]
            vars(options)[field.name] = check(
                f"{field.name} ({unit})" if unit else field.name, value, *limits
            )


def documented(kind: T) -> T:
    """Adds the fields to the docstring."""
    lines = [f"{field.name}: {field.metadata['help']}" for field in dataclasses.fields(kind)]
    lines = [textwrap.fill(line, 100, initial_indent=4 * " ", subsequent_indent=8 * " ") for line in lines]
    kind.__doc__ = "\n".join([inspect.getdoc(kind) or "", "", "Attributes:", *lines])
    return kind
