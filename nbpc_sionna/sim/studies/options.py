"""The flat set of link options that study files, Python and command-line flags share."""

import dataclasses
import inspect
import os
import re
import typing
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ... import _checks
from ...options.channel import ChannelOptions, resolve_channel
from ...options.receiver import DECODER_FIELDS, ReceiverOptions, resolve_receiver


@dataclasses.dataclass(frozen=True)
class Option:
    """One setting. `kind` is its type annotation; a `default` of None leaves the choice to its owner."""

    name: str
    kind: Any
    help: str
    default: Any = None

    def _kinds(self) -> list[Any]:
        return [typing.get_origin(kind) or kind for kind in (self.kind, *typing.get_args(self.kind))]

    @property
    def is_list(self) -> bool:
        return any(kind in (tuple, list, Sequence) for kind in self._kinds())

    def read(self, value: Any) -> Any:
        """The value, with "none" as None where that is allowed: TOML and flags cannot say None."""
        spells_none = isinstance(value, str) and value.lower() == "none"
        return None if spells_none and type(None) in self._kinds() else value


def _fields(owner: type, skip: str = "") -> Iterator[Option]:
    """A dataclass's fields as options, explained by the Attributes of its docstring."""
    entries = re.findall(r"^ {4}(\w[\w, ]*): (.*(?:\n {5,}.*)*)", inspect.getdoc(owner) or "", re.MULTILINE)
    helps = {name.strip(): " ".join(text.split()) for names, text in entries for name in names.split(",")}
    kinds = typing.get_type_hints(owner)
    for field in dataclasses.fields(owner):
        if field.init and field.name != skip:
            yield Option(field.name, kinds[field.name], helps.get(field.name, ""))


CODE = (
    Option("k", int, "payload bits per block", 112),
    Option("n", int, "coded bits per block", 256),
    Option("q", int, "field order, a power of two from 2 to 256", 16),
    Option("crc", str | None, "one of Sionna's CRC names, or none", "CRC16"),
    Option("gamma", int | None, "kernel coefficient; by default the one that minimises a union bound"),
    Option("rate_matching", str, "auto, puncture, shorten or repeat"),
    Option("construction", str, "bpsk (the default), or matched to this link's codebook and channel"),
    Option("design_channel", str, "of the bpsk construction: awgn, or rayleigh (the default in fading)"),
    Option("design_ebno_db", float | None, "Eb/N0 of the construction"),
    Option("design_trials", int | None, "trials of the bpsk construction"),
    Option("design_seed", int, "seed of the bpsk construction"),
    Option("info_positions", list[int] | None, "information positions, in place of a construction"),
)
LINK = (
    Option("scheme", str, "the coding scheme", "nb-polar"),
    Option("codebook", str, "a name, a file or design:USERS,RESOURCES,ORDER", "huawei"),
    Option("interleaver", str, "symbol, bit or none", "symbol"),
    Option("backend", str, "auto, native or xla", "auto"),
    Option("ebno_includes_crc", bool, "count the CRC as information in Eb/N0, as the paper does", False),
)
CHANNEL = (Option("channel", str, "the channel model", "awgn"), *_fields(ChannelOptions, skip="model"))
RECEIVER = (Option("receiver", str, "the preset: soft, nsd or isd", "soft"), *_fields(ReceiverOptions))
BASELINE = tuple(option for option in RECEIVER if option.name in DECODER_FIELDS)

GROUPS = {"code": CODE, "link": LINK, "channel": CHANNEL, "receiver": RECEIVER}
OPTIONS = {option.name: option for group in GROUPS.values() for option in group}
DEFAULTS = {name: option.default for name, option in OPTIONS.items() if option.default is not None}


def with_defaults(given: Mapping[str, Any]) -> dict[str, Any]:
    return DEFAULTS | {name: OPTIONS[name].read(value) for name, value in given.items()}


def _overrides(options: Mapping[str, Any], group: Sequence[Option]) -> dict[str, Any]:
    return {option.name: options[option.name] for option in group[1:] if option.name in options}


def channel_of(options: Mapping[str, Any]) -> ChannelOptions:
    channel, changes = options["channel"], _overrides(options, CHANNEL)
    if changes and not isinstance(channel, ChannelOptions):
        return ChannelOptions(channel, **changes)
    return dataclasses.replace(channel, **changes) if changes else resolve_channel(channel)


def receiver_of(options: Mapping[str, Any]) -> ReceiverOptions:
    preset = resolve_receiver(options["receiver"], channel_of(options).fading)
    return preset.replace(**_overrides(options, RECEIVER))


def codebook_of(options: Mapping[str, Any]) -> Any:
    from ...scma.codebook import Codebook, resolve_codebook

    book = options["codebook"]
    if not isinstance(book, Codebook | str | os.PathLike):
        raise TypeError(f"codebook must be a name, a path or a Codebook, got {book!r}")
    return book if isinstance(book, Codebook) else resolve_codebook(book)


def interleaver_of(options: Mapping[str, Any]) -> Any:
    from ...scma.interleaver import KINDS, Interleaver

    value = options["interleaver"]
    return value if isinstance(value, Interleaver) else _checks.choice("interleaver", value, KINDS)


def code_of(options: Mapping[str, Any]) -> Any:
    """The polar code under the BPSK construction, which runs only once its positions are asked for."""
    from ...codes.polar.code import PolarCode

    renamed = {"design_trials": "trials", "design_seed": "seed"}
    names = [option.name for option in CODE if option.name in options and option.name != "construction"]
    arguments = {renamed.get(name, name): options[name] for name in names}
    arguments.setdefault("design_channel", "rayleigh" if channel_of(options).fading else "awgn")
    return PolarCode(**arguments)


def link_arguments(options: Mapping[str, Any]) -> dict[str, Any]:
    """The checked arguments of `Link` besides the code."""
    return {
        "book": codebook_of(options),
        "channel": channel_of(options),
        "receiver": receiver_of(options),
        "interleaver": interleaver_of(options),
        "backend": _checks.choice("backend", options["backend"], ("auto", "native", "xla")),
        "ebno_includes_crc": _checks.flag("ebno_includes_crc", options["ebno_includes_crc"]),
    }
