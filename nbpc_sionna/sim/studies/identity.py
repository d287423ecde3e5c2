"""The task hash: a name for everything that affects a link's counts."""

import dataclasses
import hashlib
import json
from typing import Any

import numpy as np

from ...codes.polar.code import PolarCode

# These fields are always hashed, so a retuned preset starts a new curve. A field added later is hashed only
# away from its default, which must be the behaviour from before it existed. Never extend this list.
_FIRST_FIELDS = frozenset(
    {
        *("model", "antennas", "detector", "user_messages", "schedule", "detector_passes", "decoder"),
        *("list_size", "list_from", "one_path_first", "lazy_threshold", "feedback", "damping"),
        *("saturation", "hold_below", "fix_below", "iterations", "stopping", "warm_start", "list_trust"),
    }
)


def is_polar_link(link: Any) -> bool:
    """Whether this is a plain `Link` of a polar code, asked without importing TensorFlow."""
    is_link = (type(link).__module__, type(link).__name__) == ("nbpc_sionna.link", "Link")
    return is_link and isinstance(link.code, PolarCode)


def task_hash(link: Any) -> str:
    parts = _polar_parts(link) if is_polar_link(link) else [type(link).__name__, config_of(link)]
    text = json.dumps(canonical(parts), sort_keys=True)
    return "t" + hashlib.sha256(text.encode()).hexdigest()[:16]  # the letter keeps it text in a spreadsheet


def _polar_parts(link: Any) -> dict[str, Any]:
    code, threshold = link.code, link.receiver_options.lazy_threshold
    parts = {
        "code": [code.k, code.n, code.q, code.crc, code.gamma, code.rate_matching, code.info_positions],
        "lazy_positions": None if threshold is None else code.lazy_positions(threshold),
        # The last digits of a designed codebook differ between machines.
        "codebook": np.round([link.book.points.real, link.book.points.imag], 9),
        "interleaver": [link.interleaver.permutations, link.interleaver.group_bits],
        "channel": _settings(link.channel_options),
        "receiver": _settings(link.receiver_options),
        "ebno_includes_crc": link.ebno_includes_crc,
        "backend": link.backend,
    }
    if getattr(link, "precision", "single") == "double":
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


def canonical(value: Any) -> Any:
    """The value as plain JSON, in which equal numbers are spelt alike."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): canonical(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [canonical(item) for item in value]
    if isinstance(value, complex):
        return canonical([value.real, value.imag])
    if isinstance(value, float):
        return int(value) if value.is_integer() else float(f"{value:.12g}")
    if value is None or isinstance(value, str | int):
        return value
    raise TypeError(
        f"a campaign cannot record a setting of type {type(value).__name__}: it is not plain data"
    )
