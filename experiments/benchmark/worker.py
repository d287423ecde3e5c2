"""Measures on request, in the release that PYTHONPATH leads to. So it uses public names alone.

Each line of input names a function of this file and its arguments, and gets a line in answer.
"""

import contextlib
import functools
import hashlib
import itertools
import json
import os
import pkgutil
import resource
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import nbpc_sionna as nb

Figures = dict[str, Any]
Decode = Callable[[], np.ndarray]


class _Ended(Exception):
    pass


def answer(figures: Any) -> None:
    print(json.dumps(figures), file=ANSWERS, flush=True)


def home() -> str:
    return str(Path(nb.__file__).parents[1])


def call(name: str, arguments: list[Any]) -> Any:
    """A function elsewhere in the experiments, which may use this checkout's internals."""
    return pkgutil.resolve_name(name)(*arguments)


def campaign(options: Figures, clock: str = "perf_counter") -> None:
    """One endless point that stores its counts. Each turn gets its seconds, and answers frames per second."""
    from nbpc_sionna import sim

    now = getattr(time, clock)
    began, seconds, before, seen = now(), 0.0, 0, 0

    def take_turns(progress: Any) -> None:
        nonlocal began, seconds, before, seen
        point, elapsed = progress.point, now() - began
        is_between_jobs, seen = point.frames > seen, point.frames
        if is_between_jobs and elapsed >= seconds:
            answer((point.frames - before) / elapsed)
            if (seconds := json.loads(input())) is None:
                raise _Ended
            began, before = now(), point.frames

    study = sim.Study(**options, backend="native", ebno_includes_crc=True, max_errors=10**9, max_frames=10**9)
    with tempfile.TemporaryDirectory() as folder, contextlib.suppress(_Ended):
        sim.run(study, Path(folder, "counts.csv"), progress=take_turns)


@functools.cache
def _link(channel: str, receiver: str, interleaver: str) -> Any:
    options = nb.ChannelOptions(**json.loads(channel))
    code = nb.PolarCode(112, 256, design_channel="rayleigh" if options.fading else "awgn")
    return nb.Link(code, nb.Codebook.named("huawei"), options, receiver, interleaver, "native", True)


def block_errors(channel: Figures, receiver: str, interleaver: str, ebno_db: float, batches: int) -> Figures:
    """Of each frame, from fixed seeds."""
    link, errors, sent = _link(json.dumps(channel), receiver, interleaver), [], hashlib.sha256()
    for index in range(batches):
        batch = link.run(256, ebno_db, seed=[17, index])
        errors += np.any(batch.bits.numpy() != batch.decoded.numpy(), axis=2).sum(axis=1).tolist()
        sent.update(batch.bits.numpy().tobytes())
    return {"errors": errors, "sent": sent.hexdigest()}


def _payloads(count: int, k: int) -> np.ndarray:
    return np.random.default_rng(1).integers(0, 2, (count, k)).astype(np.float32)


def _noisy(coded: Any) -> np.ndarray:
    """Logits of BPSK at 2 dB, for a rate of one half."""
    mean, noise = 2 * 10**0.2, np.random.default_rng(0).standard_normal(coded.shape)
    return ((2 * np.asarray(coded) - 1) * mean + np.sqrt(2 * mean) * noise).astype(np.float32)


def _ours(bits: np.ndarray, q: int, n: int, backend: str) -> Decode:
    import tensorflow as tf

    code = nb.PolarCode(bits.shape[1], n, q)
    logits, decoder = tf.constant(_noisy(nb.NBPolarEncoder(code)(bits))), nb.NBPolarDecoder(code, 8, backend)
    return lambda: decoder(logits).numpy()


def _sionnas(bits: np.ndarray, n: int) -> Decode:
    import sionna
    from sionna.phy.fec.crc import CRCEncoder
    from sionna.phy.fec.polar import PolarEncoder, PolarSCLDecoder

    if sionna.__version__.startswith("1."):
        from tensorflow import constant as tensor

        options = {"cpu_only": True}
    else:
        import torch

        torch.set_grad_enabled(False)
        torch.set_num_threads(1)
        tensor, options = torch.from_numpy, {"device": "cpu"}
    frozen = np.setdiff1d(np.arange(n), nb.PolarCode(bits.shape[1], n, 2).info_positions)
    logits = tensor(_noisy(PolarEncoder(frozen, n)(CRCEncoder("CRC16")(tensor(bits))).numpy()))
    decoder = PolarSCLDecoder(frozen, n, list_size=8, crc_degree="CRC16", **options)
    return lambda: decoder(logits).numpy()


@functools.cache
def _decoder(kind: str, words: int, q: int, n: int) -> tuple[Decode, Figures]:
    bits = _payloads(words, n // 2 - 16)
    decode = _sionnas(bits, n) if kind == "sionna" else _ours(bits, q, n, kind)
    began = time.perf_counter()
    wrong = int(np.any(decode()[:, : bits.shape[1]] != bits, axis=1).sum())
    return decode, {"wrong": wrong, "first call": time.perf_counter() - began}


def _calls_per_second(function: Callable[[], object], seconds: float) -> float:
    began, calls = time.perf_counter(), 0
    while not calls or time.perf_counter() - began < seconds:
        function()
        calls += 1
    return calls / (time.perf_counter() - began)


def decoder(kind: str, words: int, seconds: float, q: int = 2, n: int = 256) -> Figures:
    """`kind` is a back end, or "sionna"."""
    decode, figures = _decoder(kind, words, q, n)
    return figures | {"rate": words * _calls_per_second(decode, seconds)}


def version(package: str) -> str:
    return str(__import__(package).__version__)


def own_decoder(seconds: float) -> Figures:
    """Frames per second of the default link, and with two NumPy decoders that cost nothing.

    One replays the answers of a real decoder. The other says nothing, so every frame takes all iterations.
    """
    from nbpc_sionna import arrays

    code, book, answers = nb.PolarCode(112, 256), nb.Codebook.named("huawei"), []

    def rate(decode: Callable[[Any], tuple] | None, seconds: float = seconds) -> float:
        encode = functools.partial(arrays.encode, code)
        own = decode and nb.ExternalCode(
            112, 256, encode, decode, symbol_bits=4, crc_length=16, compilable=False
        )
        link = nb.Link(own or code, book, backend="native", ebno_includes_crc=True)
        link.run(256, 3.0, seed=[0, 0])
        return 256 * _calls_per_second(lambda: link.run(256, 3.0, seed=[0, 0]).decoded.numpy(), seconds)

    def record(logits: Any) -> tuple:
        bits, passed, posterior = arrays.decode(code, logits, return_crc_status=True, soft_output=True)
        answers.append((bits, posterior - logits.numpy(), passed))
        return answers[-1]

    rate(record, 0)  # every call gives the same answers, so the list repeats
    replay, silence = itertools.cycle(answers), [np.zeros_like(part) for part in answers[0]]
    return {"fused": rate(None), "replayed": rate(lambda _: next(replay)), "silent": rate(lambda _: silence)}


def training(jit_compile: bool, steps: int) -> Figures:
    """CPU times of Adam through transmitter, channel and three iterations of the soft receiver."""
    import keras

    transmitter = nb.Transmitter(nb.PolarCode(112, 256), nb.TrainableCodebook(nb.Codebook.named("huawei")))
    bits, times = keras.Input([6, 112]), [time.process_time()]
    observation = nb.SCMAChannel(transmitter)(transmitter(bits), 3.0)
    model = keras.Model(bits, nb.SoftJIDDReceiver(transmitter, 3)(*observation))
    model.compile("adam", keras.losses.BinaryCrossentropy(from_logits=True), jit_compile=jit_compile)
    clock = keras.callbacks.LambdaCallback(on_train_batch_end=lambda *_: times.append(time.process_time()))
    frames = np.tile(_payloads(64 * 6, 112).reshape(64, 6, 112), (1 + steps, 1, 1))
    model.fit(frames, frames, batch_size=64, verbose=0, callbacks=[clock])
    first, *later = np.diff(times)
    gigabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
    return {"step": statistics.median(later), "first": first, "GB": gigabytes}


if __name__ == "__main__":
    ANSWERS = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # what libraries print is no answer
    for line in sys.stdin:
        name, arguments = json.loads(line)
        answer(globals()[name](**arguments))
