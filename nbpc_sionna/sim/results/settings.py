"""The settings that tell curves apart, with the defaults that a result file leaves out."""

import contextlib
import dataclasses
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from ...baselines.receivers import LDPC_SCHEMES
from ...spec.access import ACCESS
from ...spec.receiver import DECODER_FIELDS
from ..studies import options as flat
from ..studies.identity import canonical

if TYPE_CHECKING:
    from .curves import Curve

_OF_LISTS = ("list_size", "max_list_size", "accept_below", "list_from", "one_path_first", "list_trust")


def settings_of(curve: "Curve") -> dict[str, Any]:
    """Its options, those that its channel and receiver preset imply, and its number of `users`."""
    known = known_options(curve)
    implied: dict[str, Any] = dict(ACCESS)
    with contextlib.suppress(TypeError, ValueError, KeyError):  # a link of the user's own
        channel, receiver = flat.channel_of(known), flat.receiver_of(known)
        implied |= {each.name: getattr(channel, each.name) for each in flat.CHANNEL[1:]}
        implied |= dataclasses.asdict(receiver)
        scheme = known.get("scheme")
        has_list = scheme is not None and scheme not in (*LDPC_SCHEMES, "polar-scan", "uncoded")
        for name in DECODER_FIELDS if has_list else _OF_LISTS:
            implied.pop(name, None)
        if scheme == "nb-polar":
            implied |= {"code": "polar", "pretransform": False, "construction": "bpsk"}
    return dict(canonical(implied | curve._options_and_users(), str))


def known_options(curve: "Curve") -> dict[str, Any]:
    """Those that a study takes, in today's spelling."""
    given = {name: value for name, value in curve.options.items() if name in flat.OPTIONS}
    return {name: flat.OPTIONS[name].read(value) for name, value in given.items()}


def varied(curves: Sequence["Curve"]) -> list[dict[str, Any]]:
    """Of each curve, the settings in which the curves differ. One that it lacks is left out."""
    settings = [settings_of(curve) for curve in curves]
    given = dict.fromkeys([*(name for curve in curves for name in curve.options), "users"])
    names = [name for name in given if len({repr(each.get(name, ...)) for each in settings}) > 1]
    return [{name: each[name] for name in names if name in each} for each in settings]
