"""EXIT analysis: the information that detector and decoder hand each other, measured on the kernels."""

import dataclasses
import functools
import math

import numpy as np

from .. import _checks, arrays
from ..codes import field
from ..codes.code import Code, checked_code
from ..scma.codebook import Codebook
from ..scma.interleaver import resolve_interleaver
from ..scma.routes import Routes
from ..spec import energy

MAX_EBNO_DB = 40.0
_DETECTOR_BITS, _DECODER_BITS = 1 << 17, 1 << 18  # that a point of each curve rests on
_PASSES = 3
_STEPS = 20  # all users decode at once here; in turn they need about half as many
_THROUGH = 0.5


@dataclasses.dataclass(frozen=True, eq=False)
class ExitChart:
    """Mutual information per coded bit, from 0 to 1.

    Attributes:
        threshold_ebno_db: the least Eb/N0 per payload bit at which the loop gets through, or None.
        ebno_db: of `detector` and `trajectory`.
        inputs: [point], what each curve is given.
        decoder: [point], a decoder's extrinsic output.
        detector: [point, user], the detector's extrinsic output if all users' priors hold `inputs`.
        trajectory: [step, 2, user], the outputs of the detector and of the decoders as the loop goes on.

    Examples:
        >>> chart = analysis.exit_chart(nb.PolarCode(k=16, n=64), nb.Codebook.named("qpsk"), list_size=1)
        >>> chart.inputs.shape, chart.detector.shape, float(chart.decoder[-1])
        ((51,), (51, 1), 1.0)
    """

    threshold_ebno_db: float | None
    ebno_db: float
    inputs: np.ndarray
    decoder: np.ndarray
    detector: np.ndarray
    trajectory: np.ndarray


@functools.cache
def _deviations() -> tuple[np.ndarray, np.ndarray]:
    """The information in Gaussian LLRs, and their standard deviation."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(80)
    deviations = np.linspace(0, 12, 241)[:, None]
    entropy = np.logaddexp(0, -deviations * (deviations / 2 + nodes)) @ weights / weights.sum()
    return 1 - entropy / math.log(2), deviations[:, 0]


def _llrs(information: np.ndarray | float, bits: np.ndarray, normal: np.ndarray) -> np.ndarray:
    deviation = np.interp(information, *_deviations()).astype(np.float32)
    return deviation * (deviation * (bits - np.float32(0.5)) + normal)


def _decoder_curve(
    code: Code, inputs: np.ndarray, list_size: int, random: np.random.RandomState
) -> np.ndarray:
    """As in the receiver, a word that is decoded is fed back as certain, and any other by its soft output."""
    payloads = random.randint(0, 2, (max(32, _DECODER_BITS // code.n), code.k))
    sent = arrays.encode(code, payloads)
    normal, outputs = random.standard_normal(sent.shape).astype(np.float32), np.ones(len(inputs))
    for index, information in enumerate(inputs[:-1]):
        llrs = _llrs(information, sent, normal)
        decoded, posterior = arrays.decode(code, llrs, list_size, input_type="bit", soft_output=True)
        entropy = np.logaddexp(0, (1 - 2 * sent) * (posterior - llrs)).mean(axis=1) / math.log(2)
        outputs[index] = max(0, 1 - np.mean(entropy * (decoded != payloads).any(axis=1)))
        if outputs[index] == 1:
            break
    return outputs


class _Detector:
    """One draw of labels, channel and noise, for every Eb/N0 and prior."""

    def __init__(
        self, code: Code, book: Codebook, fading: bool, method: str, random: np.random.RandomState
    ) -> None:
        users, bits, resources = book.num_users, book.label_bits, book.num_resources
        count = max(256, _DETECTOR_BITS // (users * bits))

        def complex_normal(*shape: int) -> np.ndarray:
            return random.standard_normal((*shape, 2)) @ [1, 1j] / math.sqrt(2)

        routes = Routes(code.matching, bits, resolve_interleaver("symbol", code.n, book))
        self._book, self._method, self._width = book, method, routes.piece_bits
        self._energy_per_bit = energy.energy_per_bit(code, book)
        self._labels = random.randint(0, book.order, (users, count))
        self._normal = random.standard_normal((users, count, bits)).astype(np.float32)
        self._h = complex_normal(users, count, resources) if fading else np.ones((1, 1, 1))
        self._clean = np.sum(self._h * book.points[np.arange(users)[:, None], self._labels], axis=0)
        self._noise = complex_normal(count, resources)

    def __call__(self, ebno_db: float, priors: np.ndarray) -> np.ndarray:
        """Each user's information, in the pieces in which its labels reach the decoder."""
        book, width, table = self._book, self._width, field.bits_of(self._book.label_bits).astype(np.float32)
        no = energy.noise_variance(self._energy_per_bit, ebno_db)
        llrs = _llrs(priors[:, None, None], table[self._labels], self._normal)
        y, prior = self._clean + math.sqrt(no) * self._noise, llrs @ table.T
        options = {"output": "symbol", "method": self._method, "num_iterations": _PASSES}
        logs = arrays.detect(book, y[None], self._h[None], no, prior, **options)  # type: ignore[arg-type]
        logs, entropy = np.ascontiguousarray(logs.transpose(2, 0, 1)), np.zeros(book.num_users)
        for first in range(0, book.label_bits, width):
            own, shift = slice(first, first + width), book.label_bits - first - width
            extrinsic = logs - np.tensordot(table[:, own], llrs[..., own], (1, 2))
            weights = np.exp(np.maximum(extrinsic - extrinsic.max(axis=0), -60))
            piece = weights.reshape(1 << first, 1 << width, -1, *self._labels.shape).sum(axis=(0, 2))
            right = np.take_along_axis(piece, (self._labels[None] >> shift) % len(piece), axis=0)[0]
            entropy -= np.log2(right / piece.sum(axis=0)).mean(axis=-1)
        return np.maximum(1 - entropy / book.label_bits, 0)


def exit_chart(
    code: Code,
    book: Codebook,
    ebno_db: float | None = None,
    *,
    fading: bool = False,
    list_size: int = 8,
    detector: str = "auto",
    seed: int = 0,
) -> ExitChart:
    """The transfer curves of the "soft" receiver with the symbol interleaver, and its threshold.

    The loop follows each user's own information, so users may differ. It gets through once every decoder
    gives back more than half of the information, which is about where half of the blocks fail.

    Args:
        ebno_db: per payload bit. By default the threshold, or 40 dB if there is none up to that.
        fading: Rayleigh fading, independent per user, resource and codeword, in place of AWGN.
        detector: the `method` of `SCMADetector`.

    Examples:
        >>> chart = analysis.exit_chart(nb.PolarCode(k=112, n=256), nb.Codebook.named("huawei"))
        >>> round(chart.threshold_ebno_db)
        2
    """
    code, book = checked_code(code), _checks.instance("book", book, Codebook)
    ebno_db = None if ebno_db is None else _checks.real("ebno_db", ebno_db, -100, 100)
    random = np.random.RandomState(_checks.integer("seed", seed, 0, 2**32 - 1))
    detect = _Detector(code, book, _checks.flag("fading", fading), detector, random)
    inputs = np.linspace(0, 1, 51)
    decoder = _decoder_curve(code, inputs, list_size, random)

    def trajectory(ebno_db: float, goal: float) -> np.ndarray:
        steps: list[list[np.ndarray]] = []
        priors, progress = np.zeros(book.num_users), 1.0
        while len(steps) < _STEPS and progress > 0.001 and priors.min() <= goal:
            detected = detect(ebno_db, priors)
            decoded = np.interp(detected, inputs, decoder)
            steps.append([detected, decoded])
            priors, progress = decoded, np.max(decoded - priors)
        return np.array(steps)

    def gets_through(ebno_db: float) -> bool:
        return bool(trajectory(ebno_db, _THROUGH)[-1, 1].min() > _THROUGH)

    # From below, since an approximate detector can fail again where the noise is weak.
    threshold = next((each for each in np.arange(0, MAX_EBNO_DB + 1, 4).tolist() if gets_through(each)), None)
    for step in 2.0 ** np.arange(1, -6, -1) if threshold is not None else ():
        threshold -= step.item() * gets_through(threshold - step)
    if ebno_db is None:
        ebno_db = MAX_EBNO_DB if threshold is None else threshold
    measured = np.array([detect(ebno_db, np.full(book.num_users, each)) for each in inputs[::5]])
    curves = np.array([np.interp(inputs, inputs[::5], user) for user in measured.T]).T
    return ExitChart(threshold, ebno_db, inputs, decoder, curves, trajectory(ebno_db, 0.99))
