"""Simulating a range of a flat link's frames in one native pass, with no TensorFlow."""

import hashlib
import itertools
import time
from typing import Any

import numpy as np

from ... import arrays
from ...codes.code import Code
from ...codes.ldpc.code import LdpcCode
from ...codes.linear import LinearCode
from ...native import calls, library
from ...spec import fading
from ...spec.channel import ChannelOptions
from ..results.point import Point
from ..results.tally import tally, wrong_blocks
from ..studies.flat_link import FlatLink
from .batches import Job

STREAM = 0  # in a row's batch_size column: these frames depend on no batch size
_BLOCKS_PER_CALL = 1 << 22  # bounds the memory of a call's results
_ROWS_PER_CALL = 512


def stream_key(seed: int, ebno_db: float) -> int:
    """Leaves out the task, so that links which differ only in their receiver meet the same noise."""
    return int.from_bytes(hashlib.sha256(f"flat {seed} {ebno_db:.6f}".encode()).digest()[:8], "little")


class FlatPass:
    def __init__(self, link: FlatLink) -> None:
        self._link, routes, users = link, link.reception.routes, link.book.num_users
        settings, table = _channel(link.channel_options)
        self._settings, self._receiver = calls.receiver_inputs(link.reception, link.reception.points)
        self._settings |= settings | {"activity": link.activity, "transmissions": link.transmissions}
        encoder, places = _encoder(link.code, routes.coded_bits)
        self.kernel_tables = [
            link.channel_options.amplitudes(users),
            table,
            encoder,
            places.reshape(users, routes.num_codewords, -1),
        ]

    def outcomes(self, ebno_db: float, key: int, first: int, frames: int) -> list[np.ndarray]:
        """What became of each frame and its blocks, in the order of `tally`."""
        origin = np.array([key, first], "<u8").view("<i4")
        blocks, senders = ("int32", [frames, self._link.book.num_users]), self._link.reception.senders
        settings = {"kernel": "simulate", "no": self._link.noise_variance(ebno_db), "senders": senders}
        iterations, bit_errors, passed, *access = library.call(
            self._settings | settings,
            [origin, *self.kernel_tables, *self._receiver],
            [("int32", [frames]), *[blocks] * (2 if senders == "all" else 5)],
        )
        return [bit_errors, passed, iterations, *access]

    def __call__(self, job: Job) -> list[Point]:
        """The counts of runs of batches, each of which ends where the job's point may end."""
        counts, key = [], stream_key(job.seed, job.ebno_db)
        step = max(_BLOCKS_PER_CALL // self._link.book.num_users // job.batch_size, 1) * job.batch_size
        for start in range(job.first - job.first % job.batch_size, job.end, step):
            first, end, started = max(start, job.first), min(start + step, job.end), time.perf_counter()
            outcomes = self.outcomes(job.ebno_db, key, first, end - first)
            seconds = (time.perf_counter() - started) / (end - first)
            for low, high in itertools.pairwise(_cuts(job, first, outcomes)):
                run: list[Any] = [each[low:high] for each in outcomes]
                counts.append(tally(job.ebno_db, self._link.code.k, *run, seconds=seconds * (high - low)))
        return counts


def _cuts(job: Job, first: int, outcomes: list[np.ndarray]) -> list[int]:
    frames, users = outcomes[0].shape
    marked = np.arange(0)
    if job.may_end_after == "any":
        marked = np.arange(0, frames, job.batch_size)
    elif job.may_end_after == "errors":
        marked = np.flatnonzero(wrong_blocks(outcomes[0], *outcomes[3:5])) // users
    ends = ((first + marked) // job.batch_size + 1) * job.batch_size - first
    return sorted({0, *np.minimum(ends, frames).tolist(), frames})


def _encoder(code: Code, coded_bits: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The kernel's table, and where its codeword has each of `coded_bits`. Those past n are zeros."""
    if isinstance(code, LdpcCode) and code._is_long:
        return code._encoder.table(), coded_bits + code.matching.first_bit
    return _generator(code, coded_bits.shape[1]), coded_bits


def _generator(code: Any, width: int) -> np.ndarray:
    """[k, word]: the bits that each payload bit adds to those sent, 32 a word and the lowest first."""
    if isinstance(code, LinearCode):
        parts = [code.generator()]
    else:
        firsts = range(0, code.k, _ROWS_PER_CALL)
        units = (np.eye(min(_ROWS_PER_CALL, code.k - first), code.k, first, np.float32) for first in firsts)
        parts = [arrays.encode(code, each).astype(np.uint8) for each in units]
    packed = np.packbits(np.concatenate(parts), axis=1, bitorder="little")
    padded = np.pad(packed, [(0, 0), (0, 4 * -(-width // 32) - packed.shape[1])])
    return np.ascontiguousarray(padded).view("<i4")


def _channel(options: ChannelOptions) -> tuple[dict[str, Any], np.ndarray]:
    """The kernel's settings, and its table."""
    rician = (0.0, 1.0) if options.k_factor_db is None else fading.rician_amplitudes(options.k_factor_db)
    spread = fading.log_amplitude_range(options.power_spread_db) if options.power_spread_db else (0.0, 0.0)
    settings = {
        **{
            name: getattr(options, name)
            for name in ("antennas", "coherence", "downlink", "antenna_correlation")
        },
        **dict(zip(("direct", "scattered", "spread_from", "spread_to"), (*rician, *spread), strict=True)),
        "fades": options.fading,
        "phase_per_user": options.direct_phase == "per-user",
        "table_from": float(fading.LOG_POWERS[0]),
        "table_step": float(fading.LOG_POWERS[1] - fading.LOG_POWERS[0]),
    }
    return settings, np.zeros(0) if options.nakagami_m is None else fading.nakagami_table(options.nakagami_m)
