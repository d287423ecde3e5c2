"""A finite set of channels, free of TensorFlow."""

import base64
import functools
import hashlib
import importlib
import math
import os
from pathlib import Path
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, files
from .._types import Config
from . import set_files
from .layout import Layout
from .set_axes import Arranged, arranged

MAX_DELAY = 1e-3
MAX_GAIN = 1e9


class ChannelSet(_checks.Immutable):
    """Channels from a ray tracer, a measurement or any model. A set goes wherever a channel's name goes.

    A set consists of examples. Each has one or more links, and a link leads from one user to the receiver's
    antennas. If an example has as many links as the frame, a frame takes one example. Otherwise it takes its
    links from all over the set. Sets with the same content are equal, so a campaign needs no label for one.

    Args:
        a, tau: path gains, and their delays in seconds.
        h: in their place, frequency responses on neighbouring subcarriers.
        axes: "sionna", "sionna-rt" or "quadriga", or the axes' names in their order, from example, receiver,
            antenna, user, user_antenna, path, subcarrier and time. By default the shapes decide.
        sampling_frequency: time steps per second. A link takes one step for each OFDM symbol, and checks
            that against this value if it is given.

    Attributes:
        gains: [example, user, antenna, path, time step], or [example, user, antenna, time step, subcarrier].
        delays: [example, user, antenna or 1, path], or None for responses.
        digest: a hash of the content.

    Examples:
        >>> gains = np.random.default_rng(0).normal(0, 0.5, (600, 2, 2)) @ [1, 1j]
        >>> channels = nb.ChannelSet(a=gains, tau=[0, 300e-9], axes="example path")
        >>> channels
        ChannelSet(600 examples, 1 user, 1 antenna, 2 paths, 1 time step)
        >>> (curve,) = sim.run(sim.Study(channel=channels, ebno=10, max_errors=None, max_frames=200))
        >>> curve.points[0].distinct_channels  # six users take six examples
        100
    """

    gains: np.ndarray
    delays: np.ndarray | None
    sampling_frequency: float | None
    digest: str

    def __init__(
        self,
        a: ArrayLike | None = None,
        tau: ArrayLike | None = None,
        *,
        h: ArrayLike | None = None,
        axes: str | None = None,
        sampling_frequency: float | None = None,
    ) -> None:
        if (a is None) != (tau is None) or (a is None) == (h is None):
            raise TypeError("a ChannelSet takes either the paths a and tau, or the frequency responses h")
        gains = _numbers("h", h) if a is None else _numbers("a", a)
        if gains.ndim == 7 and len(gains) == 2 and not np.iscomplexobj(gains) and axes != "sionna":
            gains = _complex(gains, isinstance(h if a is None else a, list | tuple) or axes == "sionna-rt")
        channels = arranged(gains, None if tau is None else _numbers("tau", tau), axes)
        vars(self).update(_attributes(channels, sampling_frequency))

    @classmethod
    def _of(cls, channels: Arranged, sampling_frequency: float | None) -> "ChannelSet":
        made = cls.__new__(cls)
        vars(made).update(_attributes(channels, sampling_frequency))
        return made

    @classmethod
    def load(cls, path: str | os.PathLike[str], *, axes: str | None = None) -> "ChannelSet":
        """Read a NumPy, MATLAB or HDF5 file with the variables a and tau, coeff and delay, or h.

        `FILE:VARIABLE` chooses among several. The file may have `axes` and `sampling_frequency` too.

        Examples:
            >>> np.savez("site.npz", h=np.ones((10, 1, 2, 6, 1, 1, 48), complex))
            >>> nb.ChannelSet.load("site.npz")
            ChannelSet(10 examples, 6 users, 2 antennas, 1 time step, 48 subcarriers)
        """
        file, variable = files.split_variable(path)
        with files.named(file):
            return cls._of(*set_files.read(files.content(file, set_files.MAX_BYTES), variable, axes))

    @classmethod
    def draw(cls, model: object, count: int, *, seed: int = 0, **options: object) -> "ChannelSet":
        """Draw `count` examples from a model, which takes TensorFlow. A named one has one link in each.

        Args:
            model: a Sionna `ChannelModel`, the name of an OFDM channel, or a `ChannelOptions`.
            count: examples.
            seed: the same one gives the same set, with the same versions of Sionna and TensorFlow.
            **options: those of `ChannelOptions` that describe the model. A channel that changes gets one time
                step for each of the grid's `symbols`, which are 14 by default.

        Examples:
            >>> nb.ChannelSet.draw("tdl-a", 60, antennas=2, speed=30)
            ChannelSet(60 examples, 1 user, 2 antennas, 23 paths, 14 time steps)
        """
        # Found by name, like the package's layers, as no description may depend on TensorFlow.
        drawing = importlib.import_module("..channels.drawing", __package__)
        return cls._of(*drawing.drawn(model, count, seed, options))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a .npz, .mat or .h5 file, in Sionna's axes. If that fails, an existing file stays as it is.

        Examples:
            >>> channels = nb.ChannelSet(a=[0.8, 0.6j], tau=[0, 1e-6])
            >>> channels.save("echo.h5")
            >>> nb.ChannelSet.load("echo.h5") == channels
            True
        """
        files.replace(Path(os.path.expanduser(path)), self._encoded(path))

    def _encoded(self, path: str | os.PathLike[str]) -> bytes:
        names = ("a", "tau", "h", "sampling_frequency")
        held = {name: np.asarray(value) for name in names if (value := getattr(self, name)) is not None}
        return set_files.encode(path, held)

    @property
    def a(self) -> np.ndarray | None:
        """The path gains as a Sionna `ChannelModel` returns them, or None for responses."""
        return None if self.delays is None else _as_sionna(self.gains)

    @property
    def tau(self) -> np.ndarray | None:
        """Their delays likewise."""
        if self.delays is None:
            return None
        return _as_sionna(self.delays) if self.delays.shape[2] > 1 else self.delays.swapaxes(1, 2)

    @property
    def h(self) -> np.ndarray | None:
        """The responses as Sionna's `cir_to_ofdm_channel` returns them, or None for paths."""
        return _as_sionna(self.gains) if self.delays is None else None

    def __len__(self) -> int:
        return len(self.gains)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ChannelSet) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __repr__(self) -> str:
        last = ("time step", "subcarrier") if self.delays is None else ("path", "time step")
        sizes = zip(self.gains.shape, ("example", "user", "antenna", *last), strict=True)
        return f"ChannelSet({', '.join(f'{size} {name}' + 's' * (size > 1) for size, name in sizes)})"

    def get_config(self) -> Config:
        return {"version": 1, "npz": base64.b64encode(self._encoded("set.npz")).decode()}

    @classmethod
    def from_config(cls, config: Config) -> "ChannelSet":
        data = base64.b64decode(_checks.versioned("channel set", config, 1)["npz"])
        return cls._of(*set_files.read(data, None, None))


def check_grid(channels: ChannelSet, layout: Layout, spacing: float, prefix: int) -> None:
    """Refuses a grid that the set does not cover."""
    steps = channels.gains.shape[3 if channels.delays is None else 4]
    if 1 < steps < layout.symbols:
        raise ValueError(
            f"the grid has {layout.symbols} OFDM symbols, so it needs 1 or at least {layout.symbols} time "
            f"steps, unlike this {channels}"
        )
    if channels.delays is None and channels.gains.shape[4] < layout.width:
        raise ValueError(f"the grid has {layout.width} subcarriers, which is more than this {channels}")
    rate = spacing * layout.width / (layout.width + prefix)
    if channels.sampling_frequency and not math.isclose(channels.sampling_frequency, rate, rel_tol=1e-3):
        raise ValueError(
            f"this ChannelSet has {channels.sampling_frequency:g} time steps per second, but the grid "
            f"{rate:g} OFDM symbols: make it for the link's subcarrier_spacing and cyclic_prefix_length"
        )


def from_file(source: str | os.PathLike[str]) -> ChannelSet:
    """A study names its file once for each curve and check."""
    status = os.stat(files.split_variable(source)[0])
    return _loaded(os.fspath(source), status.st_dev, status.st_ino, status.st_size, status.st_ctime_ns)


@functools.lru_cache(2)
def _loaded(source: str, *_: int) -> ChannelSet:
    return ChannelSet.load(source)


def _attributes(channels: Arranged, sampling_frequency: float | None) -> Config:
    """In one form for each content."""
    with np.errstate(all="ignore"):
        gains = np.add(channels.gains, 0, dtype=np.complex64, order="C")  # a copy, without -0
    parts = gains.view(np.float32)
    if not max(parts.max(), -parts.min()) <= MAX_GAIN:
        raise ValueError(f"the gains must be finite, and at most {MAX_GAIN:g}")
    if not parts.any():
        raise ValueError("all gains are zero")
    delays = channels.delays
    if delays is None and gains.shape[4] == 1:  # the same on every subcarrier
        gains, delays = gains.swapaxes(3, 4), np.zeros(1)
    if delays is not None:
        delays = _checks.read_only(_checked_delays(delays, gains))
    time = 3 if delays is None else 4
    if gains.shape[time] > 1 and (gains == (first := gains.take([0], time))).all():
        gains = first
    if sampling_frequency is not None:
        sampling_frequency = _checks.real("sampling_frequency", sampling_frequency, 1e-3, 1e12)
    gains = _checks.read_only(np.ascontiguousarray(gains))
    # The rate is only checked, so it plays no part in the counts.
    digest = hashlib.sha256(repr([gains.shape, None if delays is None else delays.shape]).encode())
    for values in (gains, *([] if delays is None else [delays])):
        digest.update(values.data)
    rate = sampling_frequency if gains.shape[time] > 1 else None
    return {"gains": gains, "delays": delays, "sampling_frequency": rate, "digest": digest.hexdigest()}


def _as_sionna(values: np.ndarray) -> np.ndarray:
    return values.swapaxes(1, 2)[:, None, :, :, None]


def _numbers(name: str, values: ArrayLike | None) -> np.ndarray:
    if (array := np.asarray(values)).dtype.kind not in "iufc":
        raise TypeError(f"{name} must be an array of numbers, got {type(values).__name__} of {array.dtype}")
    return array


def _complex(parts: np.ndarray, is_pair: bool) -> np.ndarray:
    """Sionna RT gives the real and the imaginary part by default."""
    if not is_pair:
        raise ValueError(
            "these may be two real examples, or Sionna RT's real and imaginary part: give axes='sionna' or "
            "axes='sionna-rt'"
        )
    return cast(np.ndarray, parts[0] + 1j * parts[1])


def _checked_delays(delays: np.ndarray, gains: np.ndarray) -> np.ndarray:
    if np.iscomplexobj(delays):
        raise ValueError("the delays must be real")
    # Programs mark an unused path by a delay such as -1 or NaN.
    is_used = gains.any(4)
    with np.errstate(all="ignore"):
        delays = np.where(is_used, delays, -np.inf).astype(np.float32)
    if not (np.abs(delays[is_used]) <= MAX_DELAY).all():
        raise ValueError(
            f"the delays must be in seconds, finite and at most {MAX_DELAY:g}, but reach "
            f"{np.abs(delays[is_used]).max():g}. Count them from each link's first path"
        )
    common = delays.max(2, keepdims=True)
    delays = common if ((delays == common) | ~is_used).all() else delays
    return np.ascontiguousarray(np.where(np.isfinite(delays), delays, 0) + 0)
