"""The native kernels on NumPy arrays, with no TensorFlow and with the GIL released.

Shapes, conventions and results are those of the layers. Inputs may be anything that NumPy converts, such as
PyTorch's tensors on the CPU. Everything is computed in single precision.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _checks
from .codes import field
from .codes.code import Code, checked_code
from .codes.external import ExternalCode
from .codes.polar.code import PolarCode
from .core import combining, own
from .core.decoding import Decoding
from .core.plan import ReceiverPlan
from .core.signal import PRIOR_AXES, conform, make_signal, with_error
from .native import calls
from .scma.codebook import Codebook
from .scma.interleaver import Interleaver, resolve_interleaver
from .scma.routes import Routes
from .spec.detectors import choose_detector
from .spec.receiver import MAX_ITERATIONS, ReceiverOptions, resolve_receiver

__all__ = ["combine", "decode", "detect", "encode", "receive", "transmit"]

_NUMPY = calls.NumpyBackend()


def _array(name: str, values: ArrayLike, dtype: type, *last_axes: int | None) -> np.ndarray:
    array = np.asarray(values)
    if array.dtype.kind not in ("biufc" if dtype is np.complex64 else "biuf"):
        raise TypeError(
            f"{name} must be {'' if dtype is np.complex64 else 'real '}numbers, got {array.dtype}"
        )
    _checks.last_axes(name, array.shape, last_axes)
    return array.astype(dtype, copy=False)


def _reception(book: Codebook, codewords: int | None, y: Any, h: Any, no: Any, err_var: Any) -> tuple:
    y = _array("y", y, np.complex64, None, codewords, book.num_resources)
    err_var = None if err_var is None else _array("err_var", err_var, np.float32)
    return y, _array("h", h, np.complex64), _array("no", no, np.float32), err_var


def _frames(book: Codebook, codewords: int | None, *inputs: Any) -> Any:
    return make_signal(_NUMPY, book.num_users, *_reception(book, codewords, *inputs))


def encode(code: Code, bits: ArrayLike) -> np.ndarray:
    """Encodes payloads, as `NBPolarEncoder` does.

    Input:
        bits: [..., k].

    Output:
        bits [..., n].

    Examples:
        >>> arrays.encode(nb.LdpcCode([[1, 1, 0, 1, 0], [0, 1, 1, 0, 1]]), [1, 0, 0])
        array([1., 0., 0., 1., 0.], dtype=float32)
    """
    kind: Any = checked_code(code)
    payloads, leading = _NUMPY.flatten_leading(_array("bits", bits, np.float32, code.k), 1)
    if isinstance(code, PolarCode):
        sent = calls.encode_polar_bits(code, payloads)
    elif isinstance(code, ExternalCode):
        sent = own.encode(_NUMPY, code, payloads)
    else:
        sent = kind._encode(payloads > 0.5)
    return np.asarray(_NUMPY.restore_all([sent], leading), np.float32)


def decode(
    code: Code,
    logits: ArrayLike,
    list_size: int = 8,
    *,
    max_list_size: int | None = None,
    accept_below: float = 1.0,
    method: str = "exact",
    lazy_threshold: float | None = None,
    input_type: str = "auto",
    return_crc_status: bool = False,
    return_error_probability: bool = False,
    soft_output: bool = False,
) -> Any:
    """Decodes words, as `NBPolarDecoder` does and with its options.

    Input:
        logits: of the coded bits, [..., n], or of the mother codeword's symbols, [..., code.num_symbols, q].

    Output:
        bits [..., k]; then, if asked for, CRC status [...], error probability [...], and logits shaped like
        the input.

    Examples:
        >>> code = nb.PolarCode(k=4, n=64)
        >>> logits = 8 * (arrays.encode(code, [1, 0, 0, 1]) - 0.5)
        >>> logits[[5, 40]] *= -1  # two wrong bits
        >>> bits, passed = arrays.decode(code, logits, list_size=16, return_crc_status=True)
        >>> bits, bool(passed)
        (array([1., 0., 0., 1.], dtype=float32), True)
    """

    def natively(*arguments: Any, **wanted: Any) -> tuple:
        bits, passed, errors, _, extrinsic = calls.decode(_NUMPY, *arguments, **wanted)
        return bits, passed > 0, errors, extrinsic

    wanted = {"return_crc_status": return_crc_status, "return_error_probability": return_error_probability}
    lists = {"list_size": list_size, "max_list_size": max_list_size, "lazy_threshold": lazy_threshold}
    decoding = Decoding(
        code, method, input_type, {**wanted, "soft_output": soft_output}, accept_below=accept_below, **lists
    )
    logits = np.asarray(logits)
    return decoding.run(_NUMPY, natively, _array("logits", logits, np.float32, *decoding.last_axes(logits)))


def transmit(
    code: Code, book: Codebook, bits: ArrayLike, interleaver: str | Interleaver = "symbol"
) -> np.ndarray:
    """Encodes, interleaves and modulates each user's payload, as `Transmitter` does.

    Input:
        bits: [..., J, k].

    Output:
        x [..., J, E, K].

    Examples:
        >>> code, book = nb.PolarCode(k=16, n=64), nb.Codebook.named("huawei")
        >>> arrays.transmit(code, book, np.ones((10, 6, 16))).shape
        (10, 6, 32, 4)
    """
    users, width = np.arange(_checks.instance("book", book, Codebook).num_users)[:, None], book.label_bits
    routes = Routes(checked_code(code).matching, width, resolve_interleaver(interleaver, code.n, book))
    coded = encode(code, _array("bits", bits, np.float32, book.num_users, code.k)).astype(np.uint8)
    padded = np.pad(coded, [(0, 0)] * (coded.ndim - 1) + [(0, -code.n % width)])
    labels = sum(
        padded[..., users, routes.coded_bits[:, bit::width]] << (width - 1 - bit) for bit in range(width)
    )
    return book.points.astype(np.complex64)[users, labels]


def detect(
    book: Codebook,
    y: ArrayLike,
    h: ArrayLike,
    no: ArrayLike,
    prior: ArrayLike | None = None,
    err_var: ArrayLike | None = None,
    *,
    output: str = "bit",
    method: str = "auto",
    num_iterations: int = 6,
    extrinsic: bool = False,
) -> np.ndarray:
    """Detects all users, as `SCMADetector` does and with its options.

    Input:
        y: [..., A, E, K].
        h, no, prior, err_var: as in `SCMADetector`.

    Output:
        bit logits [..., J, E · log2 M], or log probabilities of the labels [..., J, E, M].

    Examples:
        >>> book = nb.Codebook.named("huawei")
        >>> y = book.points[range(6), [3, 0, 1, 2, 2, 0]].sum(axis=0)  # one codeword of each user
        >>> arrays.detect(book, y[None, None], 1.0, 0.01, output="symbol").argmax(axis=-1).ravel()
        array([3, 0, 1, 2, 2, 0])
    """
    method = choose_detector("method", method, _checks.instance("book", book, Codebook))
    passes = _checks.integer("num_iterations", num_iterations, 1, MAX_ITERATIONS)
    per_bit = _checks.choice("output", output, ("bit", "symbol")) == "bit"
    frames, err_var, leading = _frames(book, None, y, h, no, err_var)
    points, codewords = book.points.astype(np.complex64), frames.y.shape[2]
    prior = _array("prior", 0 if prior is None else prior, np.float32)
    logits = conform(_NUMPY, "prior", prior, [*leading, book.num_users, codewords, book.order], PRIOR_AXES)
    logits = np.broadcast_to(logits, (len(logits), book.num_users, logits.shape[2], book.order))
    logs = calls.detect(
        _NUMPY, points, book.graph, with_error(_NUMPY, frames, err_var, points), logits, method, passes
    )
    if not _checks.flag("extrinsic", extrinsic):
        logs += _NUMPY.tamed(logits)
    if not per_bit:
        return np.asarray(_NUMPY.restore_all([_NUMPY.log_softmax(logs)], leading))
    labels = np.argsort(field.bits_of(book.label_bits).T, kind="stable").reshape(book.label_bits, 2, -1)
    totals = (np.maximum if method == "maxlog" else np.logaddexp).reduce(logs[..., labels], -1)
    return np.asarray(totals[..., 1] - totals[..., 0]).reshape(
        *leading, book.num_users, codewords * book.label_bits
    )


def receive(
    code: Code,
    book: Codebook,
    y: ArrayLike,
    h: ArrayLike,
    no: ArrayLike,
    err_var: ArrayLike | None = None,
    activity: ArrayLike | None = None,
    *,
    receiver: str | ReceiverOptions = "soft",
    interleaver: str | Interleaver = "symbol",
    decoder: Callable[..., Any] | None = None,
    detector: Callable[..., Any] | None = None,
    estimator: Callable[..., Any] | None = None,
    return_crc_status: bool = False,
    return_iterations: bool = False,
    return_activity: bool = False,
) -> Any:
    """Detects and decodes all users, as `JIDDReceiver` does and with its options.

    Your own parts get NumPy arrays.

    Input:
        y: [..., A, E, K].
        h, no, err_var, activity: as in `JIDDReceiver`.

    Output:
        bits [..., J, k]; then, if asked for, CRC status [..., J], iterations [...] and activity [..., J].

    Examples:
        >>> code, book = nb.PolarCode(k=16, n=64), nb.Codebook.named("huawei")
        >>> bits = np.random.default_rng(0).integers(0, 2, (10, 6, 16))
        >>> y = arrays.transmit(code, book, bits).sum(axis=1, keepdims=True)  # one antenna
        >>> np.array_equal(arrays.receive(code, book, y, 1.0, 0.1), bits)
        True
    """
    interleaver = resolve_interleaver(
        interleaver, checked_code(code).n, _checks.instance("book", book, Codebook)
    )
    parts = {"decoder": decoder, "detector": detector, "estimator": estimator}
    plan = ReceiverPlan(code, book, interleaver, resolve_receiver(receiver), **parts)
    status = _checks.flag("return_crc_status", return_crc_status)
    wanted = (
        status,
        _checks.flag("return_iterations", return_iterations),
        _checks.flag("return_activity", return_activity),
    )
    frames, err_var, leading = _frames(book, plan.routes.num_codewords, y, h, no, err_var)
    if activity is not None:
        activity = _checks.probabilities("activity", np.asarray(activity))
    plan, activity = plan.told(_NUMPY, activity, frames, leading)
    return calls.receive(_NUMPY, plan, frames, err_var, activity).outputs(_NUMPY, leading, *wanted)


def combine(
    code: Code,
    book: Codebook,
    earlier: tuple,
    latest: tuple,
    bits: ArrayLike,
    passed: ArrayLike,
    interleaver: str | Interleaver = "symbol",
) -> tuple:
    """Chase combining: two receptions of the same blocks as one, as `JIDDReceiver.combine` gives them.

    Input:
        earlier, latest: each (y, h, no) or (y, h, no, err_var).
        bits, passed: [..., J, k] and [..., J], from receiving `earlier`.

    Output:
        (y, h, no, err_var), with the antennas of both.

    Examples:
        >>> code, book = nb.PolarCode(k=16, n=64), nb.Codebook.named("huawei")
        >>> bits = np.random.default_rng(0).integers(0, 2, (10, 6, 16))
        >>> x = arrays.transmit(code, book, bits)
        >>> first = x.sum(axis=1, keepdims=True), 1.0, 0.1
        >>> passed = np.tile(np.arange(6) < 4, (10, 1))  # say that the last two users failed
        >>> again = x[:, 4:].sum(axis=1, keepdims=True), 1.0, 0.1
        >>> both = arrays.combine(code, book, first, again, bits, passed)
        >>> np.array_equal(arrays.receive(code, book, *both, activity=~passed)[:, 4:], bits[:, 4:])
        True
    """
    x = transmit(code, book, bits, interleaver)
    both = (
        _reception(book, x.shape[-2], *combining.unpacked(name, reception))
        for name, reception in (("earlier", earlier), ("latest", latest))
    )
    done = _array("passed", passed, np.float32, book.num_users) > 0.5
    return combining.combine(_NUMPY, next(both), next(both), x, done)
