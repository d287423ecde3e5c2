"""The settings that tell curves apart, with the defaults that a result file leaves out."""

import contextlib
import dataclasses
from collections.abc import Sequence

from ..._types import Config, Settings
from ...codes.ldpc.code import LdpcCode
from ...codes.polar.code import PolarCode
from ...spec import baseline
from ...spec.access import ACCESS
from ...spec.applicability import unused_options
from ...spec.channel import MODELS
from ...spec.task import plain
from ..studies import options as flat
from .curve_data import CurveData


def settings_of(curve: CurveData) -> Config:
    """Its options, those that its channel and receiver preset imply, and its number of `users`."""
    known = with_named_channel(known_options(curve.options))
    implied: dict[str, object] = dict(ACCESS)
    with contextlib.suppress(TypeError, ValueError, KeyError):  # a link of the user's own
        channel, receiver = flat.channel_of(known), flat.receiver_of(known)
        implied |= {each.name: getattr(channel, each.name) for each in flat.CHANNEL[1:]}
        implied |= dataclasses.asdict(receiver)
        scheme = known.get("scheme")
        is_polar = scheme is not None and scheme not in baseline.CODES
        for name in unused_options(PolarCode if is_polar else baseline.CODES.get(str(scheme), LdpcCode)):
            del implied[name]
        if scheme == "nb-polar":
            implied |= {"code": "polar", "pretransform": False, "construction": "bpsk"}
    users = {"users": curve.points[0].users} if curve.points else {}
    return plain({**implied, **users, **curve.options}, str)


def known_options(options: Settings) -> Config:
    """Those that a study takes, in today's spelling."""
    return {name: flat.OPTIONS[name].read(value) for name, value in options.items() if name in flat.OPTIONS}


def with_named_channel(options: Config) -> Config:
    """A set or a `FlatFading` is not at hand, so a name that takes the same options stands in for it."""
    channel = str(options.get("channel", MODELS[0])).lower()
    if channel in MODELS:
        return options
    return options | {"channel": "rayleigh" if channel == "flatfading" else "block-rayleigh"}


def varied(curves: Sequence[CurveData]) -> list[Config]:
    """Of each curve, the settings in which the curves differ. One that it lacks is left out."""
    settings = [settings_of(curve) for curve in curves]
    given = dict.fromkeys([*(name for curve in curves for name in curve.options), "users"])
    names = [name for name in given if len({repr(each.get(name, ...)) for each in settings}) > 1]
    return [{name: each[name] for name in names if name in each} for each in settings]
