"""The TDL and CDL models of 3GPP TR 38.901, section 7.7, from the tables that Sionna ships."""

import functools
import json
from typing import NamedTuple

import numpy as np

from ..codes.sionna_tables import table_path
from .channel import BLOCK_MODELS, ChannelOptions

_OFFSETS = (0.0447, 0.1413, 0.2492, 0.3715, 0.5129, 0.6797, 0.8844, 1.1481, 1.5195, 2.1551)
RAY_OFFSETS = np.outer(_OFFSETS, [1, -1]).ravel()  # from a cluster's centre, in its spreads (table 7.5-3)
_ANGLES = {"aod": "cASD", "zod": "cZSD", "aoa": "cASA", "zoa": "cZSA"}


class Profile(NamedTuple):
    """A model's paths. A line of sight is a path of its own, the first."""

    delays: np.ndarray  # in seconds
    powers: np.ndarray  # their sum is 1
    line_of_sight: bool = False
    # Of CDL, in radians: [path, azimuth and zenith at the station and then at the user, centre and spread].
    angles: np.ndarray | None = None


@functools.cache
def _table(model: str) -> Profile:
    table = json.loads(table_path(f"channel/tr38901/models/{model.upper()}.json").read_text("utf-8"))
    powers, direct, angles = 10 ** (np.array(table["powers"]) / 10), bool(table["los"]), None
    if model.startswith("cdl"):
        is_cluster = np.arange(len(powers)) >= direct
        pairs = [[table[centre], table[spread] * is_cluster] for centre, spread in _ANGLES.items()]
        angles = np.radians(pairs).transpose(2, 0, 1)
    return Profile(np.array(table["delays"], float), powers / powers.sum(), direct, angles)


def profile(options: ChannelOptions) -> Profile:
    """Of a named TDL or CDL model, or of block fading, which has a single path."""
    if options.model in BLOCK_MODELS:
        return Profile(np.zeros(1), np.ones(1))
    table = _table(options.model)
    return table._replace(delays=table.delays * options.delay_spread)
