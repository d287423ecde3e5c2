"""The binary polar codes of the SCAN and CAJIDS receivers."""

from typing import Any, ClassVar

import numpy as np

from .._types import Config
from . import crc as crcs
from .linear import LinearCode, checked_sizes
from .polar import construction
from .polar.code import PolarCode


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


def bhattacharyya_positions(code: PolarCode) -> np.ndarray:
    """The inputs with the least Bhattacharyya bounds (Arikan, 2009) on the code's design channel."""
    matching, count = code.matching, code.num_info_symbols
    esno = construction.esno(code, code.design_ebno_db)
    nats = np.log1p(esno) if code.design_channel == "rayleigh" else esno
    (logs,) = construction.bhattacharyya_logs(matching, np.array([nats]))
    later_first = matching.usable[::-1]
    return np.sort(later_first[np.argsort(np.round(logs[later_first], 9), kind="stable")[:count]])


class ScanCode(LinearCode):
    """A binary polar code for the SCAN decoder. It takes the arguments of `PolarCode`, which is `polar`."""

    kind = "scan"
    decoder_options: ClassVar[tuple[str, ...]] = ("decoder", "input_weight", "feedback")
    design_ebno_db: ClassVar = {"awgn": 3.0, "rayleigh": 4.0}
    polar: PolarCode

    def __init__(self, k: int, n: int, **arguments: Any) -> None:
        k, n, _ = checked_sizes(k, n)
        arguments["q"] = 2
        if arguments.get("design_ebno_db") is None:
            arguments["design_ebno_db"] = self.design_ebno_db[PolarCode(k, n, **arguments).design_channel]
        if arguments.get("info_positions") is None:
            arguments["info_positions"] = bhattacharyya_positions(PolarCode(k, n, **arguments))
        polar = PolarCode(k, n, **arguments)
        self.__dict__.update(polar=polar, k=k, n=n, crc=polar.crc, matching=polar.matching)

    def data_places(self) -> np.ndarray:
        """Among the inputs of the transform."""
        return self.polar.info_positions[np.argsort(distributed_order(crcs.parity_matrix(self.crc, self.k)))]

    def _data_generator(self) -> np.ndarray:
        sent = self.matching.sent_bits
        return ((self.data_places()[:, None] & sent) == sent).astype(np.uint8)  # rows of the Kronecker power

    def kernel_tables(self, lazy_threshold: float | None) -> list[np.ndarray]:
        (rows,) = super().kernel_tables(lazy_threshold)
        return [rows[: self.k], rows[np.argsort(rows[:, 0])]]  # these decoders check the CRC themselves

    def get_config(self) -> Config:
        fields = {name: getattr(self.polar, name) for name in ("k", "n", "crc", "rate_matching")}
        return {"version": 1, **fields, "info_positions": self.polar.info_positions.tolist()}


class DistributedCrcCode(ScanCode):
    """The same for the list decoder, which gives up early because the CRC is spread among the payload."""

    kind = "distributed_crc"
    decoder_options = ("decoder", "input_weight", "list_size", "saturation")
    design_ebno_db: ClassVar = {"awgn": 1.5, "rayleigh": 4.0}
