"""The description of a channel, free of TensorFlow."""

import dataclasses
import numbers
from typing import Any

import numpy as np

from .. import _checks
from .._checks import choice, flag, integer, real
from .declaration import check_fields, documented, option
from .layout import MAX_SYMBOLS, PILOT_PATTERNS, PRB_WIDTH, Layout

FADING_MODELS = ("rayleigh", "rician", "nakagami")
FLAT_MODELS = ("awgn", *FADING_MODELS)
BLOCK_MODELS = tuple(f"block-{model}" for model in FADING_MODELS)
LINK_MODELS = tuple(f"{family}-{profile}" for family in ("tdl", "cdl") for profile in "abcde")
SYSTEM_MODELS = ("umi", "uma", "rma")
MODELS = (*FLAT_MODELS, *BLOCK_MODELS, *LINK_MODELS, *SYSTEM_MODELS)
ESTIMATORS = ("perfect", "ls", "lmmse", "iterative")
PLACEMENTS = ("adjacent", "spread")
DIRECT_PHASES = ("common", "per-user")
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
    "prbs",
    "symbols",
    "pilots",
)
# What each version of the config added. The lowest version that holds all changed fields is written.
_LATER_FIELDS = {
    2: (
        *("prbs", "symbols", "pilots", "power_spread_db"),
        *("k_factor_db", "nakagami_m", "coherence", "antenna_correlation"),
    ),
    3: ("direct_phase",),
}


def _model(_: str, model: Any) -> Any:
    return model if callable(model) and not isinstance(model, type) else choice("channel", model, MODELS)


def _powers(name: str, values: Any) -> tuple[float, ...]:
    if isinstance(values, str | numbers.Number) or np.ndim(values) != 1:
        raise TypeError(f"{name} must be a list with one number per user, got {values!r}")
    return tuple(real(name, value, -100, 100) for value in values)


@documented
@dataclasses.dataclass(frozen=True)
class ChannelOptions:
    """What lies between the users and the receiver.

    All models but "awgn", "rayleigh", "rician" and "nakagami" run on an OFDM grid.
    An option that the model would ignore is refused.

    Examples:
        >>> options = nb.ChannelOptions("TDL-A", speed=3, estimation="lmmse")
        >>> options.model, options.fading
        ('tdl-a', True)
    """

    model: Any = option("awgn", f"{', '.join(MODELS)}, or in Python a Sionna ChannelModel", _model)  # noqa: RUF009
    _: dataclasses.KW_ONLY
    antennas: int = option(1, "receive antennas; Eb/N0 is per antenna", integer, 1, MAX_ANTENNAS)
    user_powers_db: tuple[float, ...] | None = option(
        None, "each user's power; Eb/N0 is at the mean", _powers
    )
    downlink: bool = option(False, "all users' signals pass through one channel, with common pilots", flag)
    estimation: str = option("perfect", "how the receiver knows the channel", choice, ESTIMATORS)
    pilot_symbols: int | None = option(
        None,
        "OFDM symbols with pilots; by default 2 per slot of 14, if estimated",
        integer,
        0,
        MAX_PILOT_SYMBOLS,
    )
    placement: str = option("adjacent", "of a codeword's resources in the band", choice, PLACEMENTS)
    subcarriers: int | None = option(
        None, "width of the grid; by default about 8 per user, and at least 48", integer, 1, MAX_SUBCARRIERS
    )
    subcarrier_spacing: float = option(30e3, "of the grid", real, 1e3, 1e7, unit="Hz")
    cyclic_prefix_length: int = option(
        0,
        "in samples, of which a symbol has one per subcarrier; it counts in Eb/N0",
        integer,
        0,
        MAX_SUBCARRIERS,
    )
    normalize: bool = option(False, "scale each user's channel to unit energy in every frame", flag)
    delay_spread: float = option(100e-9, "of TDL and CDL", real, 0, 1e-4, unit="seconds")
    speed: float = option(0.0, "of the users in 3GPP models", real, 0, 1e4, unit="m/s")
    carrier_frequency: float = option(3.5e9, "of 3GPP models", real, 1e8, 1e12, unit="Hz")
    prbs: int | None = option(
        None,
        "width of the grid in resource blocks of 12 subcarriers",
        integer,
        1,
        MAX_SUBCARRIERS // PRB_WIDTH,
    )
    symbols: int | None = option(
        None, "OFDM symbols of the grid, pilots included; n follows", integer, 1, MAX_SYMBOLS
    )
    pilots: str = option("comb", "how the users share a pilot symbol", choice, tuple(PILOT_PATTERNS))
    power_spread_db: float = option(
        0.0, "each user's power is drawn per frame, uniformly in dB within plus or minus this", real, 0, 50
    )
    k_factor_db: float | None = option(
        None, "Rician fading's direct power over the scattered", real, -100, 100
    )
    nakagami_m: float | None = option(None, "the shape of Nakagami fading; 1 is Rayleigh", real, 0.5, 1000)
    coherence: int = option(
        1, "codewords for which flat fading stays the same, up to the whole frame", integer, 1, 1 << 30
    )
    antenna_correlation: float = option(
        0.0, "antennas i and j correlate by this to the power |i-j|", real, 0, 1
    )
    direct_phase: str = option(
        "common", "of Rician fading's direct path, 0 or drawn for each user and frame", choice, DIRECT_PHASES
    )

    def __post_init__(self) -> None:
        check_fields(self)
        if self.estimation != "perfect" and self.pilot_symbols == 0:
            raise ValueError(f"estimation={self.estimation!r} needs pilot_symbols of at least 1")
        self._refuse_ignored_options()
        if self.prbs and self.subcarriers:
            raise ValueError("prbs and subcarriers both set the width of the grid: give one of them")
        if self.pilots != "comb" and self.estimation == "perfect" and not self.pilot_symbols:
            raise ValueError(
                f"pilots={self.pilots!r} needs an estimation other than perfect, or pilot_symbols"
            )
        for name, family in (("k_factor_db", "rician"), ("nakagami_m", "nakagami")):
            if self.model in (family, f"block-{family}") and getattr(self, name) is None:
                raise ValueError(f"the channel {self.model!r} needs {name}")
        if self.antenna_correlation and self.antennas == 1:
            raise ValueError("antenna_correlation needs antennas of at least 2")
        if self.direct_phase != "common" and self.downlink:
            raise ValueError("direct_phase has no effect in a downlink, where all users share one channel")

    def _refuse_ignored_options(self) -> None:
        three_gpp = self.model in (*LINK_MODELS, *SYSTEM_MODELS)
        is_rician = self.model in ("rician", "block-rician")
        for names, applies, owners in (
            (_GRID_FIELDS, self.model not in FLAT_MODELS, "OFDM channels, such as block-rayleigh or tdl-a"),
            (("delay_spread",), self.model in LINK_MODELS, "the named TDL and CDL models"),
            (("speed", "carrier_frequency"), three_gpp, "the named 3GPP models"),
            (("k_factor_db", "direct_phase"), is_rician, "rician and block-rician"),
            (("nakagami_m",), self.model in ("nakagami", "block-nakagami"), "nakagami and block-nakagami"),
            (("coherence",), self.model in FADING_MODELS, "rayleigh, rician and nakagami"),
            (
                ("antenna_correlation",),
                self.model in (*FADING_MODELS, *BLOCK_MODELS, "tdl-a", "tdl-b", "tdl-c"),
                "flat fading, block fading and tdl-a to tdl-c",
            ),
        ):
            for name in names:
                if not applies and getattr(self, name) != getattr(ChannelOptions, name):
                    model = self.model if isinstance(self.model, str) else type(self.model).__name__
                    raise ValueError(f"{name} has no effect on the channel {model!r}: it is for {owners}")

    @property
    def fading(self) -> bool:
        """Whether the model is other than "awgn"."""
        return bool(self.model != "awgn")

    def codewords(self, book: Any) -> int | None:
        """The SCMA codewords that a grid of fixed size holds, or None if the grid follows the frame.

        Examples:
            >>> nb.ChannelOptions("tdl-c", prbs=4, symbols=14).codewords(nb.Codebook.named("huawei"))
            168
        """
        return None if self.symbols is None else Layout(self, book).codewords

    def amplitudes(self, num_users: int) -> np.ndarray:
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
        fields = dataclasses.asdict(self)
        since = {name: version for version, names in _LATER_FIELDS.items() for name in names}
        version = max(
            (since[name] for name in since if fields[name] != getattr(ChannelOptions, name)), default=1
        )
        return {
            "version": version,
            **{name: fields[name] for name in fields if since.get(name, 1) <= version},
        }

    @classmethod
    def from_config(cls, config: dict[str, Any]) -> "ChannelOptions":
        return cls(**_checks.versioned("channel", config, max(_LATER_FIELDS)))


def resolve_channel(channel: Any) -> ChannelOptions:
    return channel if isinstance(channel, ChannelOptions) else ChannelOptions(channel)
