"""What a result file says about a curve, and the legends made from that."""

import dataclasses
import os
from collections.abc import Mapping, Sequence
from typing import Any

from ...codes import rate_matching
from ...scma import catalog
from ...scma.codebook import Codebook
from ...scma.interleaver import KINDS, Interleaver
from ...spec.channel import ChannelOptions
from ...spec.receiver import PRESETS, ReceiverOptions
from . import options as flat
from .axes import ebno_convention
from .corrections import is_superseded
from .identity import access_of, canonical, class_name, config_of, is_plain_link, why_label
from .inspection import changed_attributes

_NAMED_BY_VALUE = ("scheme", "receiver", "channel", "codebook", "crc")
CONSTRUCTION = "code_construction"  # the options that build a ready link's polar code again


def describe_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """Flat options as plain data: objects become the nearest name and what differs from it."""
    plain = dict(options)
    if isinstance(options["channel"], ChannelOptions):
        channel = flat.channel_of(options)
        defaults = {field.name: field.default for field in dataclasses.fields(channel)}
        plain |= _changes(channel, defaults | {"model": channel.model}) | {"channel": channel.model}
    if isinstance(options["receiver"], ReceiverOptions):
        receiver, fading = flat.receiver_of(options), flat.channel_of(options).fading
        presets = {name: vars(ReceiverOptions.preset(name, fading=fading)) for name in PRESETS}
        nearest = min(PRESETS, key=lambda name: len(_changes(receiver, presets[name])))
        plain |= _changes(receiver, presets[nearest]) | {"receiver": nearest}
    book = options["codebook"]
    if isinstance(book, Codebook):
        plain["codebook"] = next((name for name in catalog.NAMES if Codebook.named(name) == book), "custom")
    else:
        plain["codebook"] = os.path.basename(book)
    if isinstance(options["interleaver"], Interleaver):
        plain["interleaver"] = "custom"
    for name in ("code", "reliability"):
        if isinstance(options.get(name), str | os.PathLike):
            plain[name] = os.path.basename(options[name])
    return dict(canonical(plain, class_name))


def _changes(options: Any, base: Mapping[str, Any]) -> dict[str, Any]:
    names = [field.name for field in dataclasses.fields(options)]
    return {name: getattr(options, name) for name in names if getattr(options, name) != base[name]}


def describe_link(link: Any) -> dict[str, Any]:
    """The flat options that come nearest to a ready link."""
    always = {"ebno_includes_crc": bool(getattr(link, "ebno_includes_crc", False))}
    always |= access_of(link)
    if not is_plain_link(link) or changed_attributes(link):
        config = {} if why_label(link) else config_of(link)
        simple = {key: value for key, value in config.items() if isinstance(value, str | int | float)}
        return {"scheme": class_name(link), **simple, **always}
    code, book = link.code, link.book
    kinds = {Interleaver.named(kind, book.num_users, code.n, book.order): kind for kind in reversed(KINDS)}
    options = flat.DEFAULTS | {name: getattr(code, name) for name in ("k", "n", "q", "crc")}
    if code.kind == "polar":
        options["gamma"] = code.gamma
        if code.matching != rate_matching.plan(code.n, code.k + code.crc_length, code.symbol_bits):
            options["rate_matching"] = code.rate_matching
        if code.pretransform:
            options |= {"pretransform": True, "design_list_size": code.design_list_size}
        options[CONSTRUCTION] = _construction(code)
    else:
        options["code"] = code
        del options["scheme"]
    return describe_options(
        options
        | {"codebook": book, "channel": link.channel_options, "receiver": link.receiver_options}
        | {"interleaver": kinds.get(link.interleaver, "custom"), "backend": link.backend, **always}
    )


def _construction(code: Any) -> dict[str, Any]:
    design = {"design_channel": code.design_channel, "design_ebno_db": code.design_ebno_db}
    design |= {"design_trials": code.trials, "design_seed": code.seed}
    return design if code.pretransform else design | {"info_positions": code.info_positions}


def link_options(description: Mapping[str, Any]) -> dict[str, Any]:
    """A curve's description without what only says how to show or to repeat it."""
    return {name: value for name, value in description.items() if name not in ("label", "axes", CONSTRUCTION)}


def phrase(name: str, value: Any) -> str:
    if name == "ebno_includes_crc":
        return f"Eb {ebno_convention(value)}"
    if name in _NAMED_BY_VALUE and isinstance(value, str):
        return value
    return f"{name}={flat.spelling(value)}"


def legends(descriptions: Sequence[Mapping[str, Any]], tasks: Sequence[str]) -> list[str]:
    """Each curve's label, or else the options in which the curves differ. No two come out alike."""
    names = [each.get("label") or _contrast(each, descriptions) or _unusual(each) for each in descriptions]
    names = [name or str(each.get("scheme", "")) for name, each in zip(names, descriptions, strict=True)]
    names = [
        name + " (outdated)" * is_superseded(task, tasks) for name, task in zip(names, tasks, strict=True)
    ]
    distinct = []
    for name, each, task in zip(names, descriptions, tasks, strict=True):
        alike = [other for other, its_name in zip(descriptions, names, strict=True) if its_name == name]
        detail = _contrast(each, alike) if _is_alone(each, alike) else task[:7]
        distinct.append(f"{name} ({detail})" if len(alike) > 1 and detail else name)
    return distinct


def _is_alone(description: Mapping[str, Any], among: Sequence[Mapping[str, Any]]) -> bool:
    return [link_options(other) for other in among].count(link_options(description)) == 1


def _unusual(description: Mapping[str, Any]) -> str:
    """What differs from the defaults, less the Eb/N0 convention, which tables and axes state anyway."""
    return _contrast(
        description, [flat.DEFAULTS | {"ebno_includes_crc": description.get("ebno_includes_crc")}]
    )


def _contrast(description: Mapping[str, Any], among: Sequence[Mapping[str, Any]]) -> str:
    return ", ".join(
        phrase(name, value)
        for name, value in link_options(description).items()
        if any(other.get(name, ...) != value for other in among)
    )
