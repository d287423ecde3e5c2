"""A link that the kernels run from source to count, described without TensorFlow."""

import math
import sys
import types
from collections.abc import Mapping
from typing import Any

from ... import _checks
from ...baselines import stored
from ...codes.code import Code
from ...codes.linear import LinearCode
from ...codes.polar.code import PolarCode
from ...core.plan import ReceiverPlan
from ...native import library
from ...scma.interleaver import resolve_interleaver
from ...spec.access import ACCESS, checked_access
from ...spec.channel import FLAT_MODELS, ChannelOptions
from .inspection import is_ours


def is_fusable(code: Code | None, channel: ChannelOptions, backend: str) -> bool:
    """`code` is None for one that options will build."""
    is_linear = code is None or (isinstance(code, PolarCode | LinearCode) and is_ours(type(code)))
    return is_linear and channel.model in FLAT_MODELS and backend != "xla" and not library.failure()


def default_precision() -> str:
    """That of a new layer. Only a program that has imported Sionna can have changed it."""
    return str(getattr(getattr(sys.modules.get("sionna.phy"), "config", None), "precision", "single"))


class FlatLink:
    """Stands for the `Link` or `BaselineLink` of these arguments, with its task and its attributes."""

    backend, precision = "native", "single"

    def __init__(self, arguments: Mapping[str, Any]) -> None:
        self.code, self.book = arguments["code"], arguments["book"]
        self.channel_options, self.receiver_options = arguments["channel"], arguments["receiver"]
        self.interleaver = resolve_interleaver(arguments["interleaver"], self.code.n, self.book)
        self.ebno_includes_crc = _checks.flag("ebno_includes_crc", arguments["ebno_includes_crc"])
        access = ACCESS | {name: arguments[name] for name in ACCESS if name in arguments}
        self._access, self.activity = checked_access(**access), float(access["activity"])
        self.activity_known, self.transmissions = bool(access["activity_known"]), int(access["transmissions"])
        self.scheme, self._decoder = arguments.get("scheme"), arguments.get("decoder", {})
        options = self.receiver_options
        options = stored.running_options(options, self._decoder) if self.scheme else options
        self.reception = ReceiverPlan(self.code, self.book, self.interleaver, options)
        self.reception.check_transmissions(self.transmissions)
        if self._access:
            senses = self.activity < 1 and not self.activity_known
            self.reception = self.reception.among("unknown" if senses else "known")
        codewords = self.reception.routes.num_codewords
        self.channel = types.SimpleNamespace(resource_elements=codewords * self.book.num_resources)
        self._energy_per_bit = codewords / (self.code.k + self.code.crc_length * self.ebno_includes_crc)
        self.snr_offset_db = -10 * math.log10(self._energy_per_bit * self.book.num_resources)

    def noise_variance(self, ebno_db: float) -> float:
        return float(self._energy_per_bit * 10 ** (-ebno_db / 10))

    def get_config(self) -> dict[str, Any]:
        """As much of a `BaselineLink`'s as its task rests on."""
        parts = {
            "book": self.book,
            "channel": self.channel_options,
            "receiver": self.receiver_options,
            "interleaver": self.interleaver,
        }
        return {
            **{
                name: {"description": type(part).__name__, "fields": part.get_config()}
                for name, part in parts.items()
            },
            **{name: getattr(self, name) for name in ("precision", "backend", "ebno_includes_crc", "scheme")},
            **self._access,
            **stored.arguments(self.code, self._decoder),
        }
