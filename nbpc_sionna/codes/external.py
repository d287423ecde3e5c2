"""A code of the user's own."""

import contextlib
import dataclasses
import sys

import numpy as np

from .. import _checks
from .._types import Config, Function
from . import crc as crcs
from .code import Code
from .rate_matching import RateMatching

MAX_LENGTH = 1 << 16


@dataclasses.dataclass(frozen=True)
class ExternalCode(Code):
    """Any code, for `Transmitter`, `JIDDReceiver` and `Link`. It can be stored if its parts are Keras layers.

    Args:
        k: payload bits.
        n: coded bits.
        encoder: maps bits [word, k] to bits [word, n].
        decoder: maps logits [word, n] to `(bits [word, k], extrinsic logits [word, n])`, and may add
            `passed [word]`, which says that the word is a valid one.
        symbol_bits: above 1, the decoder's logits are [word, n / symbol_bits, 2 ** symbol_bits].
        crc_length: check bits of the code's own, which Eb/N0 counts under `ebno_includes_crc`.
        compilable: if False, encoder and decoder run eagerly, outside XLA, and may use NumPy or any library.
            They get tensors, except from `arrays`, so start them with `np.asarray`.
        crc: a CRC to append and check. The encoder's and the decoder's bits then include it.

    Examples:
        >>> def encode(bits):  # sends each bit twice
        ...     return np.tile(bits, 2)
        >>> def decode(logits):
        ...     twins = np.roll(logits, 4, axis=1)
        ...     return (logits + twins)[:, :4] > 0, twins
        >>> code, book = nb.ExternalCode(4, 8, encode, decode, compilable=False), nb.Codebook.named("qpsk")
        >>> y = arrays.transmit(code, book, [[1, 0, 0, 1]])
        >>> arrays.receive(code, book, y, 1.0, 0.1)
        array([[1., 0., 0., 1.]], dtype=float32)
    """

    kind = "external"
    is_own = has_gradient = True

    k: int
    n: int
    encoder: Function
    decoder: Function
    _: dataclasses.KW_ONLY
    symbol_bits: int = 1
    crc_length: int = 0
    compilable: bool = True
    crc: str | None = None

    def __post_init__(self) -> None:
        _checks.integer("k", self.k, 1, _checks.integer("n", self.n, 1, MAX_LENGTH))
        if crc := crcs.checked(self.crc):
            if self.crc_length not in (0, crcs.length(crc)):
                raise ValueError(f"crc_length={self.crc_length} contradicts crc={crc!r}: leave it out")
            self.__dict__.update(crc=crc, crc_length=crcs.length(crc))
        _checks.integer("crc_length", self.crc_length, 0, self.n - self.k)
        _checks.flag("compilable", self.compilable)
        if self.n % _checks.integer("symbol_bits", self.symbol_bits, 1, 8):
            raise ValueError(f"n={self.n} must be a multiple of symbol_bits={self.symbol_bits}")
        for name in ("encoder", "decoder"):
            _checks.function(name, getattr(self, name))
        self.__dict__["matching"] = RateMatching.whole(self.n, self.symbol_bits)

    @property
    def checks_words(self) -> bool:
        """Only a call shows whether the decoder returns `passed`. If that call fails, it is taken to."""
        if self.crc:
            return True
        logits = np.ones([1, self.n] if self.q == 2 else [1, self.num_symbols, self.q], np.float32)
        for convert in (np.asarray, getattr(sys.modules.get("tensorflow"), "constant", np.asarray)):
            with contextlib.suppress(Exception):  # the receiver's own call reports it
                return len(self.decoder(convert(logits))) > 2
        return True

    def get_config(self) -> Config:
        return {"version": 1, **{field.name: getattr(self, field.name) for field in dataclasses.fields(self)}}


def decoding_with(code: Code, decoder: Function | None) -> Code:
    """The code as a receiver sees it, which may have a decoder of the user's own for its n bits."""
    return code if decoder is None else ExternalCode(code.k, code.n, decoder, decoder)
