"""The binary polar codes of the SCAN and CAJIDS receivers."""

from typing import Any

import numpy as np

from ..polar import crc as crcs
from ..polar.code import PolarCode
from .linear_code import LinearCode, checked_sizes


def distributed_order(parity: np.ndarray) -> np.ndarray:
    """An order of the payload bits 0 to k - 1 and the check bits from k on, given `parity` [k, check].

    The next check is always the one that waits for the fewest payload bits, and it follows them at once.
    """
    k, order = len(parity), []
    waiting, checks = np.ones(k, bool), list(range(parity.shape[1]))
    while checks:
        check = checks.pop(int(parity[waiting][:, checks].sum(axis=0).argmin()))
        needed = np.flatnonzero(waiting & (parity[:, check] > 0))
        waiting[needed] = False
        order += [*needed, k + check]
    return np.array([*order, *np.flatnonzero(waiting)])


class ScanCode(LinearCode):
    """A binary polar code for the SCAN decoder. It takes the arguments of `PolarCode`, which is `polar`."""

    algorithm = "scan"
    polar: PolarCode

    def __init__(self, k: int, n: int, **arguments: Any) -> None:
        polar = PolarCode(*checked_sizes(k, n), **arguments | {"q": 2})
        self.__dict__.update(
            polar=polar, k=polar.k, n=polar.n, crc_length=polar.crc_length, _matching=polar._matching
        )

    def _layout(self) -> tuple[np.ndarray, np.ndarray]:
        """The input position of each payload and check bit, and the CRC's parity matrix."""
        parity = crcs.parity_matrix(self.polar.crc, self.k)
        return self.polar.info_positions[np.argsort(distributed_order(parity))], parity

    def generator(self) -> np.ndarray:
        positions, parity = self._layout()
        sent = self._matching.sent_bits
        rows = (positions[:, None] & sent) == sent  # of the Kronecker power
        return ((rows[: self.k] + parity.astype(np.float32) @ rows[self.k :]) % 2).astype(np.uint8)

    def _tables(self) -> list[np.ndarray]:
        positions, parity = self._layout()
        own = 1 << np.arange(self.crc_length)
        rows = np.stack([positions, np.concatenate([parity @ own, own])], axis=1)
        return [positions[: self.k], rows[np.argsort(positions)]]

    def get_config(self) -> dict[str, Any]:
        names = ("k", "n", "crc", "rate_matching")
        positions = self.polar.info_positions.tolist()
        return {**{name: getattr(self.polar, name) for name in names}, "info_positions": positions}


class DistributedCrcCode(ScanCode):
    """The same for the list decoder, which gives up early because the CRC is spread among the payload."""

    algorithm = "list"
