"""What transmitters and receivers need of a code."""

from typing import Any, ClassVar

from .. import _checks
from ..spec.receiver import ReceiverOptions
from . import crc as crcs
from .rate_matching import RateMatching


class Code(_checks.Immutable):
    """`k` payload bits become `n` sent bits, cut from a mother codeword of symbols over GF(q).

    `kind` names the decoders: the module in `ops.codes`, and the `CodeKind` in native/csrc/codes.
    """

    kind: ClassVar[str]
    newest_version: ClassVar[int] = 1
    k: int
    n: int
    crc: str | None
    matching: RateMatching

    @property
    def symbol_bits(self) -> int:
        """Bits per field symbol."""
        return self.matching.symbol_bits

    @property
    def q(self) -> int:
        """The order of the field."""
        return 1 << self.symbol_bits

    @property
    def num_symbols(self) -> int:
        """Length of the mother code in field symbols."""
        return self.matching.num_symbols

    @property
    def crc_length(self) -> int:
        """Bits of the CRC, or 0."""
        return crcs.length(self.crc)

    def _adapted(self, options: ReceiverOptions) -> ReceiverOptions:
        """The options as they apply to this code."""
        if options.accept_below < 1:
            raise ValueError("accept_below needs a PolarCode: no other decoder has an error probability")
        return options

    def kernel_tables(self, options: ReceiverOptions) -> list[Any]:
        """The tables of the native decoder, in the order in which it reads them."""
        return []

    def get_config(self) -> dict[str, Any]:
        """Everything that defines the code, with the format's version."""
        raise NotImplementedError

    @classmethod
    def from_config(cls, config: dict[str, Any]) -> Any:
        return cls(**_checks.versioned("code", config, cls.newest_version))


def checked_code(code: Any) -> Code:
    if not isinstance(code, Code):
        raise TypeError(
            f"code must be a PolarCode, LdpcCode, NoCode or ExternalCode, got {type(code).__name__}"
        )
    return code
