"""Non-binary polar coded SCMA for Sionna.

Names load on first use, so importing the package does not import TensorFlow.
"""

import importlib
from pathlib import Path
from typing import Any

from . import _hooks, _version

__version__ = _version.version(Path(__file__).parents[1])

_HOMES = {
    "PolarCode": "codes.polar.code",
    "LdpcCode": "codes.ldpc.code",
    "NoCode": "codes.linear",
    "Codebook": "scma.codebook",
    "Interleaver": "scma.interleaver",
    "ReceiverOptions": "spec.receiver",
    "ChannelOptions": "spec.channel",
    "ChannelSet": "spec.channel_set",
    "FlatFading": "spec.flat_fading",
    "ExternalCode": "codes.external",
    "SCMAGrid": "channels.grid",
    "NBPolarEncoder": "layers",
    "NBPolarDecoder": "layers",
    "FOMSMapper": "layers",
    "FOMSDemapper": "layers",
    "SCMAModulator": "layers",
    "SCMADetector": "layers",
    "TrainableCodebook": "layers",
    "Transmitter": "layers",
    "JIDDReceiver": "layers",
    "SCMAChannel": "layers",
    "SoftPolarDecoder": "layers",
    "SoftJIDDReceiver": "layers",
    "BitErrorRate": "layers",
    "BlockErrorRate": "layers",
    "LinkSpec": "spec.link",
    "Link": "link",
    "match_code": "matching",
}
__all__ = list(_HOMES)

_hooks.announce(
    {name: home for name, home in _HOMES.items() if home in ("layers", "link")} | {"BaselineLink": "link"}
)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return sorted([*globals(), *_HOMES])
