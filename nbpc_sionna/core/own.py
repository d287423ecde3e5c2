"""Calls of a user's own encoder, decoder, detector and estimator, with their results checked."""

from .._types import Array, Function
from ..codes import crc as crcs
from ..codes.code import Code
from .backend import ArrayBackend
from .signal import H_AXES, ReceivedSignal, conform, for_detector, in_full


def _shaped(xp: ArrayBackend, name: str, values: Array, model: Array, *axes: int) -> Array:
    """The values in the model's type, with its first axis and then `axes`."""
    array, shape = xp.like(values, model), [model.shape[0], *axes]
    if len(array.shape) != len(shape) or any(
        a != b and None not in (a, b) for a, b in zip(array.shape, shape, strict=True)
    ):
        raise ValueError(f"{name} must have shape {shape}, got {list(array.shape)}")
    return xp.reshape(array, [xp.shape(model)[0], *axes])


def _hard(xp: ArrayBackend, values: Array) -> Array:
    return xp.like(values > 0.5, values)


def encode(xp: ArrayBackend, code: Code, bits: Array) -> Array:
    """Payloads [word, k] to bits [word, n]."""
    if code.crc:
        parity = xp.like(crcs.parity_matrix(code.crc, code.k), bits)
        bits = xp.concatenate([bits, _hard(xp, bits) @ parity % 2], 1)

    def run(encoder: Function, bits: Array) -> list[Array]:
        return [_shaped(xp, "the encoder's bits", encoder(bits), bits, code.n)]

    return _hard(xp, xp.run_own(run, code.encoder, [bits], [(bits, [None, code.n])])[0])


def decode(xp: ArrayBackend, code: Code, logits: Array) -> tuple[Array, Array, Array]:
    """Payloads, extrinsic logits, and 1 for a word that passed, 0 if it failed, or -1 if it is unchecked."""
    data, axes = code.k + crcs.length(code.crc), list(logits.shape[1:])

    def run(decoder: Function, logits: Array) -> list[Array]:
        result = decoder(logits)
        if not isinstance(result, tuple | list) or len(result) not in (2, 3):
            raise TypeError(
                "decoder must return (bits, extrinsic logits) or (bits, extrinsic logits, passed)"
            )
        words = xp.shape(logits)[:1]
        if result[2:]:
            passed = xp.not_equal(xp.reshape(xp.like(result[2], logits), [-1]), 0)
        else:
            passed = xp.broadcast_to(xp.like(1 if code.crc else -1, logits), words)
        return [
            _shaped(xp, "the decoder's bits", result[0], logits, data),
            _shaped(xp, "the decoder's extrinsic logits", result[1], logits, *axes),
            _shaped(xp, "the decoder's passed", passed, logits),
        ]

    shapes = [None, data], [None, *axes], [None]
    bits, extrinsic, passed = xp.run_own(run, code.decoder, [logits], [(logits, shape) for shape in shapes])
    if code.crc:
        syndromes = _hard(xp, bits) @ xp.like(crcs.check_matrix(code.crc, code.k), bits) % 2
        passed = passed * xp.like(xp.sum(syndromes, 1) == 0, passed)
    return bits[:, : code.k], extrinsic, passed


def detect(xp: ArrayBackend, function: Function, signal: ReceivedSignal, prior: Array) -> Array:
    """What the resources say about each label, shaped like the prior: [frame, J, E, M]."""

    def run(detector: Function, *inputs: Array) -> list[Array]:
        return [_shaped(xp, "the detector's logits", detector(*inputs), inputs[-1], *prior.shape[1:])]

    y, h, no, _ = in_full(xp, signal, prior.shape[1])
    return xp.run_own(run, function, [y, h, no, prior], [(prior, prior.shape)])[0]


def estimate(
    xp: ArrayBackend,
    function: Function,
    first: ReceivedSignal,
    points: Array,
    prior: Array,
    activity: Array | None,
) -> ReceivedSignal:
    """The signal for the detector, with a new estimate of the channel that is made from the `first` one."""
    y, h, no, err_var = in_full(xp, first, points.shape[0])
    err_var = xp.broadcast_to(xp.like(0, prior) if err_var is None else err_var, xp.shape(h))

    def run(estimator: Function, *inputs: Array) -> list[Array]:
        result, full = estimator(*inputs), xp.shape(inputs[1])
        if not isinstance(result, tuple | list) or len(result) != 2:
            raise TypeError("estimator must return (h, err_var)")
        return [
            xp.broadcast_to(conform(xp, f"the estimator's {name}", xp.like(part, model), full, H_AXES), full)
            for name, part, model in zip(("h", "err_var"), result, (inputs[1], inputs[4]), strict=True)
        ]

    results = [(model, model.shape) for model in (h, err_var)]
    h, err_var = xp.run_own(run, function, [y, h, no, prior, err_var], results)
    return for_detector(xp, ReceivedSignal(y, h, no, err_var), points, activity)
