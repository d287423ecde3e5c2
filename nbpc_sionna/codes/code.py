"""What transmitters and receivers need of a code."""

from typing import ClassVar, Self

import numpy as np

from .. import _checks
from .._types import Config, Function
from . import crc as crcs
from .rate_matching import RateMatching


class Code(_checks.Immutable):
    """`k` payload bits become `n` sent bits, cut from a mother codeword of symbols over GF(q).

    `kind` names the decoders: the module in `ops.codes`, and the `CodeKind` in native/csrc/codes. A code is
    encoded by its own `encoder`, by its `encoding_kernel`, or else by its `mother_generator`.
    """

    kind: ClassVar[str]
    newest_version: ClassVar[int] = 1
    decoder_options: ClassVar[tuple[str, ...]] = ()  # the fields of `ReceiverOptions` that its decoder reads
    has_error_probability: ClassVar[bool] = False  # whether the decoder estimates it for each word
    is_own: ClassVar[bool] = False  # whether encoder and decoder are the user's functions
    has_gradient: ClassVar[bool] = False  # whether the differentiable receiver can decode it
    compilable: bool = True  # whether XLA can compile its encoder and decoder
    k: int
    n: int
    crc: str | None
    matching: RateMatching
    encoder: Function  # these two if `is_own`
    decoder: Function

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

    @property
    def padding_bits(self) -> int:
        """The zeros that fill the last symbol of payload and CRC."""
        return -(self.k + self.crc_length) % self.symbol_bits

    @property
    def checks_words(self) -> bool:
        """Whether the decoder has checks that a wrong word fails."""
        return self.crc is not None

    @property
    def mother_generator(self) -> np.ndarray:
        """The matrix [k, bit of the mother codeword] of a code that nothing else encodes."""
        raise NotImplementedError

    @property
    def encoding_kernel(self) -> str | None:
        """The native kernel that turns payloads into the symbols of mother codewords, if it has one."""
        return None

    def encoder_tables(self) -> list[np.ndarray]:
        """The operands of that kernel, which come before the payloads."""
        return []

    def kernel_settings(self) -> Config:
        """What the native encoder and decoder are told, besides their tables."""
        sizes = {"k": self.k, "symbols": self.num_symbols, "symbol_bits": self.symbol_bits}
        return {"code": self.kind, "known_from": self.matching.known_from, **sizes}

    def kernel_tables(self, lazy_threshold: float | None) -> list[np.ndarray]:
        """The tables of the native decoder, in the order in which it reads them."""
        return []

    def hashed(self, lazy_threshold: float | None) -> Config:
        """Its entries in a task's hash: all that affects the counts."""
        return {"code": [type(self).__name__, {k: v for k, v in self.get_config().items() if k != "version"}]}

    def study_options(self) -> Config | None:
        """The options with which a study builds this code again, or None if they cannot."""
        return None

    def get_config(self) -> Config:
        """Everything that defines the code, with the format's version."""
        raise NotImplementedError

    @classmethod
    def from_config(cls, config: Config) -> Self:
        return cls(**_checks.versioned("code", config, cls.newest_version))

    def __setstate__(self, state: Config) -> None:
        """Older pickles have the rate matching under another name."""
        super().__setstate__({"matching" if name == "_matching" else name: state[name] for name in state})


def checked_code(code: object) -> Code:
    if not isinstance(code, Code):
        raise TypeError(
            f"code must be a PolarCode, LdpcCode, NoCode or ExternalCode, got {type(code).__name__}"
        )
    return code
