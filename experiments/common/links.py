"""The paper's links as campaign options, each with one spelling so that studies can share it."""

import json
from collections.abc import Mapping
from typing import Any

from nbpc_sionna import ReceiverOptions

from .internals import DEFAULTS, link_options

Options = dict[str, Any]

CHANNELS = {"awgn": "AWGN", "rayleigh": "Rayleigh"}
RATES = {"1/3": 1 / 3, "1/2": 1 / 2, "2/3": 2 / 3}
LENGTHS = (256, 1024)
LOADS = {150: "huawei", 200: "design:12,6,4", 300: "design:24,8,4"}

# The paper's chosen lazy thresholds, in units of 1e-3, by channel and length, for the three rates.
_THRESHOLDS = {
    ("awgn", 256): (0.1, 0.5, 0.8),
    ("awgn", 1024): (0.2, 0.7, 0.8),
    ("rayleigh", 256): (0.1, 0.5, 0.7),
    ("rayleigh", 1024): (0.2, 0.6, 0.8),
}


def link_key(options: Mapping[str, Any]) -> str:
    """The same text for a link's options as a study gives them and as a result file holds them."""
    plain = json.dumps(DEFAULTS | link_options(options))
    return json.dumps(json.loads(plain, parse_int=float), sort_keys=True)


def chosen_threshold(channel: str, n: int, rate: str) -> float:
    return round(_THRESHOLDS[channel, n][list(RATES).index(rate)] * 1e-3, 6)


def data_bits(n: int, q: int, rate: str) -> int:
    """The paper's D, payload and CRC: a whole number of symbols."""
    width = q.bit_length() - 1
    return round(n // width * RATES[rate]) * width


def size(n: int, rate: str, q: int = 16) -> Options:
    crc, crc_bits = ("CRC16", 16) if n == 256 else ("CRC24A", 24)
    return {"k": data_bits(n, q, rate) - crc_bits, "n": n, "q": q, "crc": crc}


def paper_link(receiver: str, channel: str, **changes: Any) -> Options:
    """NB-PC-SCMA as the paper sets it up: 112 + 16 of 256 bits over GF(16), and Eb counting the CRC."""
    preset = vars(ReceiverOptions.preset(receiver, fading=channel != "awgn"))
    changes = {name: value for name, value in changes.items() if preset.get(name, ...) != value}
    return {
        "receiver": receiver,
        "channel": channel,
        "interleaver": "bit",
        "ebno_includes_crc": True,
    } | changes
