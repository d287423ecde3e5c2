"""Monte-Carlo constructions, kept in a file so that tables can be made without repeating them."""

import dataclasses
from pathlib import Path
from typing import Any

import numpy as np

from nbpc_sionna import PolarCode

from .links import data_bits
from .records import Records

TRIALS = 10_000
SEEDS = (0, 1, 2, 3, 4)  # links use the first


@dataclasses.dataclass(frozen=True)
class Construction:
    """The paper's: over BPSK at 2 dB, or at 4 dB in Rayleigh fading. `n` counts bits."""

    q: int
    n: int
    rate: str = "1/2"
    channel: str = "awgn"
    seed: int = 0

    @property
    def name(self) -> str:
        return f"q={self.q} n={self.n} rate={self.rate} {self.channel} seed={self.seed}"

    def code(self, **given: Any) -> PolarCode:
        """Its payload stands for payload and CRC, which the construction does not tell apart."""
        k = data_bits(self.n, self.q, self.rate)
        return PolarCode(
            k, self.n, self.q, None, design_channel=self.channel, trials=TRIALS, seed=self.seed, **given
        )


class Constructions(Records):
    def __init__(self, path: Path) -> None:
        super().__init__(path, version=1)

    def code(self, construction: Construction) -> PolarCode | None:
        entry = self.get(construction.name)
        if entry is None:
            return None
        rates = np.ones(construction.code().num_symbols)
        rates[entry["info_positions"]] = np.array(entry["errors"]) / TRIALS
        return construction.code(info_positions=entry["info_positions"], error_rates=rates)

    def add(self, construction: Construction) -> None:
        if self.get(construction.name) is not None:
            return
        code = construction.code()
        errors = np.rint(code.error_rates[code.info_positions] * TRIALS).astype(int)
        self.put(
            construction.name, {"info_positions": code.info_positions.tolist(), "errors": errors.tolist()}
        )
