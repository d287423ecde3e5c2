"""The description of a channel, free of TensorFlow."""

import dataclasses
import numbers
from typing import Any

import numpy as np

from .. import _checks

FLAT_MODELS = ("awgn", "rayleigh")
LINK_MODELS = tuple(f"{family}-{profile}" for family in ("tdl", "cdl") for profile in "abcde")
SYSTEM_MODELS = ("umi", "uma", "rma")
MODELS = (*FLAT_MODELS, "block-rayleigh", *LINK_MODELS, *SYSTEM_MODELS)
ESTIMATORS = ("perfect", "ls", "lmmse")
PLACEMENTS = ("adjacent", "spread")
MAX_ANTENNAS = 64
MAX_SUBCARRIERS = 4096
MAX_PILOT_SYMBOLS = 1024

_GRID_FIELDS = (
    "estimation",
    "pilot_symbols",
    "placement",
    "subcarriers",
    "subcarrier_spacing",
    "cyclic_prefix_length",
    "normalize",
)


@dataclasses.dataclass(frozen=True)
class ChannelOptions:
    """What lies between the users and the receiver. All models but "awgn" and "rayleigh" run on an OFDM grid.

    An option that the model would ignore is refused.

    Attributes:
        model: "awgn", "rayleigh" (independent per antenna, user, resource and codeword), "block-rayleigh",
            "tdl-a" to "tdl-e", "cdl-a" to "cdl-e", "umi", "uma", "rma", or a Sionna `ChannelModel`.
        antennas: receive antennas. Eb/N0 is per antenna.
        user_powers_db: each user's relative power in dB. Eb/N0 is that of the mean power.
        downlink: all users' signals pass through one channel, with common pilots.
        estimation: "perfect" channel knowledge, "ls" (least squares, interpolated linearly) or "lmmse".
        pilot_symbols: OFDM symbols that carry pilots. By default none with perfect knowledge, and else two
            for every twelve symbols of data.
        placement: a codeword's resources are "adjacent" subcarriers, or "spread" over the band.
        subcarriers: width of the grid. By default about eight per user, and at least 48.
        subcarrier_spacing: in Hz.
        cyclic_prefix_length: in samples, of which a symbol has as many as subcarriers. It counts in Eb/N0.
        normalize: scale each user's channel to unit energy in every frame, which removes path loss.
        delay_spread: of TDL and CDL, in seconds.
        speed: of the users in 3GPP models, in m/s.
        carrier_frequency: of 3GPP models, in Hz.

    >>> ChannelOptions("TDL-A", speed=3, estimation="lmmse").model
    'tdl-a'
    """

    model: Any = "awgn"
    _: dataclasses.KW_ONLY
    antennas: int = 1
    user_powers_db: tuple[float, ...] | None = None
    downlink: bool = False
    estimation: str = "perfect"
    pilot_symbols: int | None = None
    placement: str = "adjacent"
    subcarriers: int | None = None
    subcarrier_spacing: float = 30e3
    cyclic_prefix_length: int = 0
    normalize: bool = False
    delay_spread: float = 100e-9
    speed: float = 0.0
    carrier_frequency: float = 3.5e9

    def __post_init__(self) -> None:
        def optional(name: str, low: int, high: int) -> int | None:
            value = getattr(self, name)
            return None if value is None else _checks.integer(name, value, low, high)

        is_object = callable(self.model) and not isinstance(self.model, type)
        self.__dict__.update(
            model=self.model if is_object else _checks.choice("channel", self.model, MODELS),
            antennas=_checks.integer("antennas", self.antennas, 1, MAX_ANTENNAS),
            user_powers_db=_powers(self.user_powers_db),
            downlink=_checks.flag("downlink", self.downlink),
            estimation=_checks.choice("estimation", self.estimation, ESTIMATORS),
            pilot_symbols=optional("pilot_symbols", 0, MAX_PILOT_SYMBOLS),
            placement=_checks.choice("placement", self.placement, PLACEMENTS),
            subcarriers=optional("subcarriers", 1, MAX_SUBCARRIERS),
            subcarrier_spacing=_checks.real("subcarrier_spacing (Hz)", self.subcarrier_spacing, 1e3, 1e7),
            cyclic_prefix_length=_checks.integer(
                "cyclic_prefix_length", self.cyclic_prefix_length, 0, MAX_SUBCARRIERS
            ),
            normalize=_checks.flag("normalize", self.normalize),
            delay_spread=_checks.real("delay_spread (seconds)", self.delay_spread, 0, 1e-4),
            speed=_checks.real("speed (m/s)", self.speed, 0, 1e4),
            carrier_frequency=_checks.real("carrier_frequency (Hz)", self.carrier_frequency, 1e8, 1e12),
        )
        if self.estimation != "perfect" and self.pilot_symbols == 0:
            raise ValueError(f"estimation={self.estimation!r} needs pilot_symbols of at least 1")
        self._refuse_ignored_options()

    def _refuse_ignored_options(self) -> None:
        three_gpp = self.model in (*LINK_MODELS, *SYSTEM_MODELS)
        for names, applies, owners in (
            (_GRID_FIELDS, self.model not in FLAT_MODELS, "OFDM channels, such as block-rayleigh or tdl-a"),
            (("delay_spread",), self.model in LINK_MODELS, "the named TDL and CDL models"),
            (("speed", "carrier_frequency"), three_gpp, "the named 3GPP models"),
        ):
            for name in names:
                if not applies and getattr(self, name) != getattr(ChannelOptions, name):
                    model = self.model if isinstance(self.model, str) else type(self.model).__name__
                    raise ValueError(f"{name} has no effect on the channel {model!r}: it is for {owners}")

    @property
    def fading(self) -> bool:
        return bool(self.model != "awgn")

    def _amplitudes(self, num_users: int) -> np.ndarray:
        """Each user's amplitude, at a mean power of 1."""
        if self.user_powers_db is None:
            return np.ones(num_users)
        if len(self.user_powers_db) != num_users:
            raise ValueError(
                f"user_powers_db has {len(self.user_powers_db)} values, but the codebook {num_users} users"
            )
        powers = 10 ** (np.array(self.user_powers_db) / 10)
        return np.asarray(np.sqrt(powers / powers.mean()))

    def get_config(self) -> dict[str, Any]:
        if not isinstance(self.model, str):
            raise TypeError(
                f"only named channels can be stored, and this is a {type(self.model).__name__} object"
            )
        return {"version": 1, **dataclasses.asdict(self)}

    @classmethod
    def from_config(cls, config: dict[str, Any]) -> "ChannelOptions":
        return cls(**_checks.versioned("channel", config, 1))


def _powers(values: Any) -> tuple[float, ...] | None:
    if values is None:
        return None
    if isinstance(values, str | numbers.Number) or np.ndim(values) != 1:
        raise TypeError(f"user_powers_db must be a list with one number per user, got {values!r}")
    return tuple(_checks.real("user_powers_db", value, -100, 100) for value in values)


def resolve_channel(channel: Any) -> ChannelOptions:
    return channel if isinstance(channel, ChannelOptions) else ChannelOptions(channel)
