"""Speed beside Sionna's PolarSCLDecoder, all in one run. It needs Linux and an otherwise idle machine.

    python experiments/benchmark.py [--skip-sionna-xla]

Each part runs in a process of its own, bound to one core unless it says otherwise. Words are noisy, at an
Eb/N0 of 2 dB. Sionna's decoder takes minutes to compile under XLA.
"""

import argparse
import itertools
import json
import os
import resource
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np

import nbpc_sionna as nb
from nbpc_sionna import arrays

Figures = dict[str, float]


def seconds_per_call(function: Callable[[], object], seconds: float = 1.5) -> float:
    """The median of at least three calls, after one to warm up."""
    function()
    times: list[float] = []
    while len(times) < 3 or sum(times) < seconds:
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def noisy(coded: Any) -> Any:
    import tensorflow as tf

    mean = 4 * 10**0.2 / 2
    noise = np.random.default_rng(0).standard_normal(coded.shape)
    return tf.constant((2 * np.asarray(coded) - 1) * mean + np.sqrt(2 * mean) * noise, tf.float32)


def payloads(count: int, k: int) -> np.ndarray:
    return np.random.default_rng(1).integers(0, 2, (count, k)).astype(np.float32)


def sionna_rate(xla: bool) -> float:
    import tensorflow as tf
    from sionna.phy.fec.crc import CRCEncoder
    from sionna.phy.fec.polar import PolarEncoder, PolarSCLDecoder

    frozen = np.setdiff1d(np.arange(256), nb.PolarCode(112, 256, 2).info_positions)
    logits = noisy(PolarEncoder(frozen, 256)(CRCEncoder("CRC16")(payloads(128, 112))))
    decoder = PolarSCLDecoder(frozen, 256, list_size=8, crc_degree="CRC16", cpu_only=not xla)
    decode = tf.function(decoder, jit_compile=True) if xla else decoder
    return len(logits) / seconds_per_call(lambda: decode(logits).numpy())


def decoder_figures(q: int, backend: str, words: int, n: int = 256) -> tuple[float, float]:
    """Words per second, and the seconds of the first call."""
    code = nb.PolarCode(n // 2 - 16, n, q)
    logits = noisy(nb.NBPolarEncoder(code)(payloads(words, code.k)))
    decoder = nb.NBPolarDecoder(code, 8, backend)
    start = time.perf_counter()
    decoder(logits).numpy()
    first = time.perf_counter() - start
    return words / seconds_per_call(lambda: decoder(logits).numpy()), first


def link_rate(receiver: str, ebno_db: float, frames: int = 1000) -> float:
    interleaver = "symbol" if receiver == "soft" else "bit"
    book = nb.Codebook.named("huawei")
    link = nb.Link(
        nb.PolarCode(112, 256), book, "awgn", receiver, interleaver, "native", ebno_includes_crc=True
    )
    return frames / seconds_per_call(lambda: link(frames, ebno_db)[1].numpy(), 3)


def open_loop() -> Figures:
    """The default link, and the same frames with two NumPy decoders that cost nothing.

    One replays the answers of a real decoder. The other says nothing, so every frame takes all iterations.
    """
    code, book, answers = nb.PolarCode(112, 256), nb.Codebook.named("huawei"), []

    def rate(decoder: Callable[[Any], tuple] | None) -> float:
        own = decoder and nb.ExternalCode(
            112,
            256,
            lambda bits: arrays.encode(code, bits),
            decoder,
            symbol_bits=4,
            crc_length=16,
            compilable=False,
        )
        link = nb.Link(own or code, book, ebno_includes_crc=True)
        return 256 / seconds_per_call(lambda: link.run(256, 3.0, seed=[0, 0]).decoded.numpy(), 3)

    def record(logits: Any) -> tuple:
        bits, passed, posterior = arrays.decode(code, logits, return_crc_status=True, soft_output=True)
        answers.append((bits, posterior - logits.numpy(), passed))
        return answers[-1]

    rate(record)  # every call gives the same answers, so the list repeats
    replay, silence = itertools.cycle(answers), [np.zeros_like(part) for part in answers[0]]
    return {"fused": rate(None), "replayed": rate(lambda _: next(replay)), "silent": rate(lambda _: silence)}


def one_core() -> Figures:
    figures = {"sionna": sionna_rate(xla=False)}
    figures |= {f"q={q}": decoder_figures(q, "native", 2000)[0] for q in (2, 4, 16)}
    figures |= {"nsd": link_rate("nsd", 3.5), "soft": link_rate("soft", 3.0)}
    figures["ten batches"] = decoder_figures(16, "native", 20_000)[0]
    figures["n=2048"] = decoder_figures(16, "native", 2000, 2048)[0]
    return figures


def xla_decoder() -> Figures:
    rate, first = decoder_figures(16, "xla", 128)
    return {"xla": rate, "first 256": first, "first 1024": decoder_figures(16, "xla", 32, 1024)[1]}


def training(jit_compile: bool) -> Figures:
    """A step of Adam through transmitter, channel and three iterations of the soft receiver, on 64 frames."""
    import keras

    transmitter = nb.Transmitter(nb.PolarCode(112, 256), nb.TrainableCodebook(nb.Codebook.named("huawei")))
    batch, bits = payloads(64 * 6, 112).reshape(64, 6, 112), keras.Input([6, 112])
    times = [(time.perf_counter(), time.process_time())]
    observation = nb.SCMAChannel(transmitter)(transmitter(bits), 3.0)
    model = keras.Model(bits, nb.SoftJIDDReceiver(transmitter, 3)(*observation))
    model.compile("adam", keras.losses.BinaryCrossentropy(from_logits=True), jit_compile=jit_compile)
    clock = keras.callbacks.LambdaCallback(
        on_train_batch_end=lambda batch, logs: times.append((time.perf_counter(), time.process_time()))
    )
    frames = np.tile(batch, (11, 1, 1))
    model.fit(frames, frames, batch_size=64, verbose=0, callbacks=[clock])
    first, *steps = np.diff(times, axis=0)
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    names = ("first step", "first step cpu", "step", "step cpu", "GB")
    values = (*first, *np.median(steps, axis=0), memory)
    return {f"{name}, jit_compile={jit_compile}": value for name, value in zip(names, values, strict=True)}


PARTS: dict[str, Callable[[], Figures]] = {
    "one-core": one_core,
    "two-cores": lambda: {"soft on two": link_rate("soft", 3.0), "nsd on two": link_rate("nsd", 3.5)},
    "open-loop": open_loop,
    "training": lambda: training(False),
    "training-jit": lambda: training(True),
    "xla": xla_decoder,
    "sionna-xla": lambda: {"sionna xla": sionna_rate(xla=True)},
}


def python(arguments: list[str], cores: int) -> tuple[str, float]:
    allowed = sorted(os.sched_getaffinity(0))[:cores]
    start = time.perf_counter()
    output = subprocess.run(
        [sys.executable, *arguments],
        preexec_fn=lambda: os.sched_setaffinity(0, allowed),
        env={**os.environ, "TF_CPP_MIN_LOG_LEVEL": "3"},
        stdout=subprocess.PIPE,
        text=True,
        check=True,
    ).stdout
    return output, time.perf_counter() - start


def report(f: Figures) -> None:
    sionna = max(f["sionna"], f.get("sionna xla", 0))
    xla = f"{f['sionna xla']:.0f}" if "sionna xla" in f else "not measured"
    print(f"Sionna's decoder, words/s: cpu_only {f['sionna']:.0f}, XLA {xla}")
    names = {f"q={q}": f"Native decoder, q={q}" for q in (16, 4, 2)}
    names |= {"xla": "xla decoder, q=16", "nsd": "Link, nsd, 3.5 dB", "soft": "Link, soft, 3 dB"}
    for key, name in names.items():
        print(f"{name:24}{f[key]:9,.0f} /s {1e6 / f[key]:8.1f} us {f[key] / sionna:7.0f} times Sionna")
    for name in ("replayed", "silent"):
        print(f"A frame with a {name} NumPy decoder: {f['fused'] / f[name]:.1f} times the fused link's time")
    for mode in ("jit_compile=False", "jit_compile=True"):
        step, first, memory = (f[f"{name}, {mode}"] for name in ("step", "first step", "GB"))
        print(
            f"Training on two cores, {mode}: {step:.2f} s a step, {first:.0f} s to the first, {memory:.1f} GB"
        )
    print(f"xla decoder, first call: {f['first 256']:.1f} s at n=256, {f['first 1024']:.1f} s at n=1024")
    print(
        f"Two cores over one: soft {f['soft on two'] / f['soft']:.2f}, nsd {f['nsd on two'] / f['nsd']:.2f}"
    )
    print(f"Time for 10 times the batch: {10 * f['q=16'] / f['ten batches']:.1f} times")
    print(f"Time for 8 times n: {f['q=16'] / f['n=2048']:.1f} times (symbols · log symbols: 12)")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--skip-sionna-xla", action="store_true")
    parser.add_argument("--part", choices=PARTS, help="run one part in this process and print its figures")
    args = parser.parse_args()
    if args.part:
        print(json.dumps(PARTS[args.part]()))
        return
    # The first of each pair warms the file cache.
    importing = min(python(["-c", "import tensorflow"], 2)[1] for _ in range(2))
    command = ["-m", "nbpc_sionna", "simulate", "--ebno", "3", "--max-frames", "256", "--json"]
    simulating = min(python(command, 2)[1] for _ in range(2))
    memory = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1e6
    print(f"simulate: {simulating - importing:.1f} s beyond the import's {importing:.1f} s, {memory:.1f} GB")
    figures: Figures = {}
    for part in list(PARTS)[: -1 if args.skip_sionna_xla else None]:
        output = python([__file__, "--part", part], 2 if part.startswith(("two", "training")) else 1)[0]
        figures |= json.loads(output.splitlines()[-1])
        print(f"{part}: {output.splitlines()[-1]}", file=sys.stderr)
    report(figures)


if __name__ == "__main__":
    main()
