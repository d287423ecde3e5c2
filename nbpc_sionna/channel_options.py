"""The description of a channel, free of TensorFlow."""

import dataclasses
from typing import Any

from . import _checks

MODELS = ("awgn", "rayleigh")
MAX_ANTENNAS = 64


@dataclasses.dataclass(frozen=True)
class ChannelOptions:
    """What lies between the users and the receiver.

    Attributes:
        model: "awgn", or "rayleigh" (independent per antenna, user, resource and codeword).
        antennas: receive antennas. Eb/N0 is per antenna.
    """

    model: Any = "awgn"
    _: dataclasses.KW_ONLY
    antennas: int = 1

    def __post_init__(self) -> None:
        self.__dict__.update(
            model=_checks.choice("channel", self.model, MODELS),
            antennas=_checks.integer("antennas", self.antennas, 1, MAX_ANTENNAS),
        )

    @property
    def fading(self) -> bool:
        return bool(self.model != "awgn")

    def get_config(self) -> dict[str, Any]:
        return {"version": 1, **dataclasses.asdict(self)}

    @classmethod
    def from_config(cls, config: dict[str, Any]) -> "ChannelOptions":
        return cls(**_checks.versioned("channel", config, 1))


def resolve_channel(channel: Any) -> ChannelOptions:
    return channel if isinstance(channel, ChannelOptions) else ChannelOptions(channel)
