"""The CRCs of 3GPP TS 38.212, section 5.1, under Sionna's names."""

import numpy as np

from .. import _checks

# Generator polynomials with their leading term.
POLYNOMIALS = {
    "CRC24A": 0x1864CFB,
    "CRC24B": 0x1800063,
    "CRC24C": 0x1B2B117,
    "CRC16": 0x11021,
    "CRC11": 0xE21,
    "CRC6": 0x61,
}


def checked(crc: object) -> str | None:
    return None if crc is None else _checks.choice("crc", crc, POLYNOMIALS)


def length(crc: str | None) -> int:
    return 0 if crc is None else POLYNOMIALS[crc].bit_length() - 1


def parity_matrix(crc: str | None, k: int) -> np.ndarray:
    """The matrix [k, CRC length] whose product with a payload, modulo 2, is its CRC."""
    degree = length(crc)
    remainders = np.zeros(k, np.int64)
    if crc is not None:
        remainder = 1 << (degree - 1)
        for position in reversed(range(k)):
            remainder <<= 1
            if remainder >> degree:
                remainder ^= POLYNOMIALS[crc]
            remainders[position] = remainder
    return (remainders[:, None] >> np.arange(degree - 1, -1, -1)) & 1


def check_matrix(crc: str | None, k: int) -> np.ndarray:
    """The matrix whose product with a payload and its CRC, modulo 2, is zero."""
    return np.concatenate([parity_matrix(crc, k), np.eye(length(crc), dtype=np.int64)])
