"""An option is declared once: its default, check and help text, where it applies and how it is stored."""

import dataclasses
import inspect
import textwrap
from collections.abc import Callable, Collection
from typing import Any, ClassVar, Self, TypeVar

from .. import _checks
from .._types import Config

T = TypeVar("T", bound="Options")


def option(
    default: object,
    text: str,
    check: Callable[..., object],
    *limits: float | Collection[str],
    unit: str = "",
    since: int = 1,
    **more: object,
) -> Any:
    """A dataclass field that `check(name, value, *limits)` checks. None passes if it is the default.

    Args:
        since: the version of the stored config that added it. Its default must then be the earlier behaviour.
        more: further facts for the field's metadata.
    """
    text += f" ({unit})" if unit else ""
    text += "".join(f": {', '.join(each)}" for each in limits if isinstance(each, Collection))
    facts = {"help": text, "check": (check, limits, unit), "since": since}
    return dataclasses.field(default=default, metadata=facts | more)


@dataclasses.dataclass(frozen=True)
class Options:
    """A subclass declares its fields with `option`."""

    _stored_as: ClassVar[str]

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            if "check" in field.metadata and not (value is None and field.default is None):
                check, limits, unit = field.metadata["check"]
                vars(self)[field.name] = check(
                    f"{field.name} ({unit})" if unit else field.name, value, *limits
                )

    def get_config(self) -> Config:
        """In the oldest version that holds these options."""
        since = {field.name: field.metadata.get("since", 1) for field in dataclasses.fields(self)}
        version = max((since[name] for name in changes(self)), default=1)
        return {"version": version, **{name: getattr(self, name) for name in since if since[name] <= version}}

    @classmethod
    def from_config(cls, config: Config) -> Self:
        newest = max(field.metadata.get("since", 1) for field in dataclasses.fields(cls))
        return cls(**_checks.versioned(cls._stored_as, config, newest))


def changes(options: Options, base: Options | None = None) -> Config:
    """The fields that differ from those of `base`, or from their defaults."""
    return {
        field.name: getattr(options, field.name)
        for field in dataclasses.fields(options)
        if getattr(options, field.name) != getattr(base, field.name, field.default)
    }


def documented(kind: type[T]) -> type[T]:
    """Adds the fields to the docstring."""
    lines = [f"{field.name}: {field.metadata['help']}" for field in dataclasses.fields(kind)]
    lines = [textwrap.fill(line, 100, initial_indent=4 * " ", subsequent_indent=8 * " ") for line in lines]
    kind.__doc__ = "\n".join([inspect.getdoc(kind) or "", "", "Attributes:", *lines])
    return kind
