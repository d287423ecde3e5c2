"""The stream of the native pass, in NumPy and double precision. Stored counts rest on it."""

import numpy as np

SOURCE, SPREAD, FADING, NOISE = range(4)
LOW = np.uint64(2**32 - 1)


def philox(key, *counter):
    """Philox4x32-10: four words for each counter of four."""
    a, b, c, d = np.broadcast_arrays(*(np.asarray(part, np.uint64) for part in counter))
    for step in range(10):
        low, high = (key + step * 0x9E3779B9) % 2**32, ((key >> 32) + step * 0xBB67AE85) % 2**32
        p, q = a * np.uint64(0xD2511F53), c * np.uint64(0xCD9E8D57)
        a, b, c, d = q >> 32 ^ b ^ np.uint64(low), q & LOW, p >> 32 ^ d ^ np.uint64(high), p & LOW
    return np.stack([a, b, c, d])


def complex_normal(a, b):
    a, b = a.astype(np.int64), b.astype(np.int64)
    tail = ((a % 2**31) * 256 + (b >> 24) + 0.5) / 2**40
    power = np.where(a >> 31, -np.log1p(-tail), -np.log(tail))
    quarters = (b >> 22) % 4 + ((b + 2**21) % 2**22 - 2**21 + 0.5) / 2**22
    return np.sqrt(power) * np.exp(0.5j * np.pi * quarters)


class Draws:
    def __init__(self, key, first, frames):
        self.key, self.frames = key, np.arange(first, first + frames, dtype=np.uint64)[:, None, None]

    def words(self, purpose, rows, columns, transmission=0):
        """[4, frame, row, column]"""
        places = transmission << 28 | purpose << 24 | np.arange(rows)[:, None]
        return philox(self.key, columns, places, self.frames & LOW, self.frames >> 32)

    def normals(self, purpose, rows, columns, transmission):
        """[frame, row, column]"""
        a, b, c, d = self.words(purpose, -(-rows // 2), columns, transmission)
        both = np.stack([complex_normal(a, b), complex_normal(c, d)], axis=2)
        return both.reshape(len(self.frames), -1, len(columns))[:, :rows]
