"""The task hash: a name for everything that affects a link's counts."""

import dataclasses
import hashlib
import json
from collections.abc import Callable
from typing import Any

import numpy as np

from ...codes.polar.code import PolarCode
from ...spec.access import ACCESS, checked_access
from .corrections import corrections
from .flat_link import FlatLink
from .inspection import is_link, is_ours, own_attributes, own_parameters, unrecorded
from .model import Model

# These fields are always hashed, so a retuned preset starts a new curve. A field added later is hashed only
# away from its default, which must be the behaviour from before it existed. Never extend this list.
_FIRST_FIELDS = frozenset(
    {
        *("model", "antennas", "detector", "user_messages", "schedule", "detector_passes", "decoder"),
        *("list_size", "list_from", "one_path_first", "lazy_threshold", "feedback", "damping"),
        *("saturation", "hold_below", "fix_below", "iterations", "stopping", "warm_start", "list_trust"),
    }
)
_POLAR_FIELDS = ("k", "n", "q", "crc", "gamma", "rate_matching", "info_positions")
# These led to the positions and subspaces, which are hashed.
_POLAR_ORIGIN = ("design_channel", "design_ebno_db", "trials", "seed", "error_rates", "design_list_size")


def task_hash(link: Any, label: str | None = None) -> str:
    """`label` stands for all that cannot be recorded. It is ignored where the link's config says it all."""
    if reason := why_label(link):
        if not label:
            what = "model" if isinstance(link, Model) else "link"
            raise ValueError(f"this {what} needs a label to identify its counts, because {reason}")
        parts: Any = {"label": label}
        link = link.function if isinstance(link, Model) else link
        if is_link(link):
            own = own_attributes(link)
            own = {name: own[name] for name in own if name[0] != "_" or name[1:] in own_parameters(link)}
            running = getattr(link.receiver, "options", None)
            seen = [type(link).__name__, _parts(link), own, running and _settings(running)]
            parts["link"] = canonical(seen, class_name)
    elif is_plain_link(link):
        parts = _parts(link)
    else:
        parts = ["BaselineLink" if isinstance(link, FlatLink) else type(link).__name__, config_of(link)]
    text = json.dumps(canonical(parts), sort_keys=True)
    marks = {}
    if is_link(link) or isinstance(link, FlatLink):
        polar = link.code.matching if isinstance(link.code, PolarCode) else None
        marks = corrections(link.channel_options, link.receiver_options, link.book, polar)
    # The letter keeps it text in a spreadsheet.
    return "-".join(["t" + hashlib.sha256(text.encode()).hexdigest()[:16], *marks])


def is_plain_link(link: Any) -> bool:
    if isinstance(link, FlatLink):
        return link.scheme is None
    return is_ours(type(link)) and type(link).__name__ == "Link"


def why_label(link: Any) -> str | None:
    """Why the link's config does not identify its counts, or None if it does."""
    if not callable(getattr(link, "get_config", None)):
        return "a campaign cannot see what it does"
    if is_link(link) and (reason := next(unrecorded(link), None)):
        return reason
    try:
        is_plain_link(link) or config_of(link)
    except TypeError as error:
        return str(error)
    return None


def class_name(value: Any) -> str:
    return type(value).__name__


def access_of(link: Any) -> dict[str, Any]:
    """A `Link`'s activity and transmissions, unless they are the defaults."""
    has_access = is_link(link) or isinstance(link, FlatLink)
    return checked_access(**{name: getattr(link, name) for name in ACCESS}) if has_access else {}


def _parts(link: Any) -> dict[str, Any]:
    code, threshold = link.code, link.receiver_options.lazy_threshold
    parts = {
        # The last digits of a designed codebook differ between machines.
        "codebook": np.round([link.book.points.real, link.book.points.imag], 9),
        "interleaver": [link.interleaver.permutations, link.interleaver.group_bits],
        "channel": _settings(link.channel_options),
        "receiver": _settings(link.receiver_options),
        "ebno_includes_crc": link.ebno_includes_crc,
        "backend": link.backend,
        **access_of(link),
    }
    config = {name: value for name, value in code.get_config().items() if name != "version"}
    if isinstance(code, PolarCode):
        parts["code"] = [config.pop(name) for name in _POLAR_FIELDS]
        parts["lazy_positions"] = None if threshold is None else code.lazy_positions(threshold)
        parts |= {f"code {name}": config[name] for name in config if name not in _POLAR_ORIGIN}
    else:
        parts["code"] = [type(code).__name__, config]
    if link.precision == "double":
        parts["precision"] = "double"
    return parts


def config_of(link: Any) -> dict[str, Any]:
    """A link's config as plain data, without what may change while its counts do not."""
    attributes = (getattr(link, name, None) for name in ("channel_options", "receiver_options"))
    known = [(canonical(each.get_config()), _settings(each)) for each in attributes if each is not None]

    def stable(value: Any) -> Any:
        if not isinstance(value, dict):
            return value
        for stored, settings in known:
            if value == stored:
                return settings
        skipped = (
            ("version", "name", "trainable") if "trainable" in value else ("version",)
        )  # Keras numbers names
        return {key: stable(item) for key, item in value.items() if key not in skipped}

    return dict(stable(canonical(link.get_config())))


def _settings(options: Any) -> dict[str, Any]:
    values = {field: getattr(options, field.name) for field in dataclasses.fields(options)}
    return {
        field.name: value
        for field, value in values.items()
        if field.name in _FIRST_FIELDS or value != field.default
    }


def canonical(value: Any, otherwise: Callable[[Any], str] | None = None) -> Any:
    """The value as plain JSON, in which equal numbers are spelt alike. `otherwise` names other objects."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): canonical(item, otherwise) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [canonical(item, otherwise) for item in value]
    if isinstance(value, complex):
        return canonical([value.real, value.imag])
    if isinstance(value, float):
        return int(value) if value.is_integer() else float(f"{value:.12g}")
    if value is None or isinstance(value, str | int):
        return value
    if otherwise:
        return otherwise(value)
    raise TypeError(
        f"a campaign cannot record a setting of type {type(value).__name__}: it is not plain data"
    )
