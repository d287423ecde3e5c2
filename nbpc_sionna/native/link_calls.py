"""The kernels that draw a flat link's frames from their numbers: all stages in one, or a stage at a time."""

import dataclasses
from typing import NamedTuple

import numpy as np

from .._types import Array, Config
from ..codes.code import Code
from ..core.plan import ReceiverPlan
from ..spec import baseline, fading
from ..spec.channel import ChannelOptions
from ..spec.link import LinkSpec
from . import calls, library

_ROWS_PER_CALL = 512


class Place(NamedTuple):
    """What decides the random numbers: a stream's key, a frame's number, and a transmission."""

    key: int
    first_frame: int
    transmission: int = 0

    def operand(self) -> np.ndarray:
        return np.array(self[:2], "<u8").view("<i4")


class WholeLink:
    """Every stage and the loop of retransmissions, a frame at a time. No part may be the user's own."""

    def __init__(self, spec: LinkSpec) -> None:
        options, self._users = baseline.running_options(spec.receiver, spec.scheme), len(spec.users)
        plan = ReceiverPlan(spec.code, spec.book, spec.interleaver, options).among(spec.senders)
        of_receiver, receiver = calls.receiver_inputs(plan, plan.points)
        of_channel, channel = _channel(spec.channel, self._users)
        access = {name: getattr(spec, name) for name in ("senders", "activity", "transmissions")}
        self._settings = {"kernel": "simulate", **of_channel, **of_receiver, **access}
        encoder, places = _encoder(spec.code, plan.routes.coded_bits)
        self._operands = [
            *channel,
            encoder,
            places.reshape(self._users, plan.routes.num_codewords, -1),
            *receiver,
        ]

    def __call__(self, place: Place, frames: int, no: float) -> list[np.ndarray]:
        """As `pipeline.count` gives them: the blocks' wrong bits, their status, and so on."""
        blocks = [("int32", [frames, self._users])] * (2 if self._settings["senders"] == "all" else 5)
        iterations, bit_errors, passed, *access = library.call(
            self._settings | {"no": no}, [place.operand(), *self._operands], [("int32", [frames]), *blocks]
        )
        return [bit_errors, passed, iterations, *access]


def source(spec: LinkSpec, place: Place, frames: int) -> list[np.ndarray]:
    """Payloads [frame, J, k], and 1 for each user who has one to send."""
    blocks = [frames, len(spec.users)]
    results = [("float32", [*blocks, spec.code.k]), ("int32", blocks)]
    return library.call({"kernel": "flat_source", "activity": spec.activity}, [place.operand()], results)


def channel(spec: LinkSpec, place: Place, x: Array, no: float) -> list[np.ndarray]:
    """For codewords [frame, J, E, K]: y, the true h, its estimate, and the error's variance."""
    settings, operands = _channel(spec.channel, len(spec.users))
    settings |= {"kernel": "flat_channel", "no": no, "transmission": place.transmission}
    y, h = (
        ("complex64", [len(x), spec.channel.antennas, *x.shape[2:]]),
        ("complex64", [len(x), spec.channel.antennas, *x.shape[1:]]),
    )
    return library.call(
        settings,
        [place.operand(), *operands, spec.book.points, spec.book.graph, x],
        [y, h, h, ("float32", [len(x), 1, 1, 1, 1])],
    )


def _encoder(code: Code, coded_bits: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The kernel's table, and where its codeword has each of `coded_bits`. Those past n are zeros."""
    if code.encoding_kernel == "encode_sparse":
        return code.encoder_tables()[0], coded_bits + code.matching.first_bit
    return _generator(code, coded_bits.shape[1]), coded_bits


def _generator(code: Code, width: int) -> np.ndarray:
    """[k, word]: the bits that each payload bit adds to those sent, 32 a word and the lowest first."""
    if code.encoding_kernel is None:
        parts = [code.mother_generator[:, code.matching.sent_bits]]
    else:
        firsts = range(0, code.k, _ROWS_PER_CALL)
        units = (np.eye(min(_ROWS_PER_CALL, code.k - first), code.k, first, np.float32) for first in firsts)
        parts = [calls.encode_bits(code, each).astype(np.uint8) for each in units]
    packed = np.packbits(np.concatenate(parts), axis=1, bitorder="little")
    padded = np.pad(packed, [(0, 0), (0, 4 * -(-width // 32) - packed.shape[1])])
    return np.ascontiguousarray(padded).view("<i4")


def _channel(options: ChannelOptions, users: int) -> tuple[Config, list[np.ndarray]]:
    """The settings, which are every option and what follows from them, and the operands."""
    rician = (0.0, 1.0) if options.k_factor_db is None else fading.rician_amplitudes(options.k_factor_db)
    spread = fading.log_amplitude_range(options.power_spread_db) if options.power_spread_db else (0.0, 0.0)
    settings = {
        **dataclasses.asdict(options),
        **dict(zip(("direct", "scattered", "spread_from", "spread_to"), (*rician, *spread), strict=True)),
        "fades": options.fading,
        "table_from": float(fading.LOG_POWERS[0]),
        "table_step": float(fading.LOG_POWERS[1] - fading.LOG_POWERS[0]),
    }
    table = np.zeros(0) if options.nakagami_m is None else fading.nakagami_table(options.nakagami_m)
    return settings, [options.amplitudes(users), table]
