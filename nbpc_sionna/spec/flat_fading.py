"""Flat fading whose gains a function of the user's draws."""

import dataclasses
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks


@dataclasses.dataclass(frozen=True)
class FlatFading:
    """A fading law of your own, which goes wherever a channel's name goes. A campaign needs a label for it.

    Args:
        function: `function(rng, shape)` returns real or complex gains, drawn with the NumPy generator `rng`.
            The shape is (frames, antennas, users, blocks, resources), where a block is `coherence` codewords.
            Any axis but the first may have length 1, for gains that are the same along it. Frames must be
            independent of each other, and Eb/N0 assumes a mean power of 1.

    Examples:
        >>> def two_rays(rng, shape):
        ...     return np.exp(2j * np.pi * rng.random((2, *shape))).sum(0) / np.sqrt(2)
        >>> study = sim.Study(channel=nb.FlatFading(two_rays), label="two rays", ebno=8, max_frames=100)
        >>> sim.run(study)[0].points[0].frames
        100
    """

    function: Callable[[np.random.Generator, tuple[int, ...]], ArrayLike]

    def __post_init__(self) -> None:
        _checks.function("the function of a FlatFading", self.function)
