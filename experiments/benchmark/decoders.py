"""The list decoder beside the first release's and Sionna's, and the parts that a user may add."""

import functools
import statistics
import sys
from typing import Any

from ..common.markdown import table
from .bench import BASELINE, CORES, ROOT, Bench, Worker, ratio, verdict

TARGETS = {16: 1.7, 4: None, 2: 2.5}  # by q
WORDS = 4000  # in a call of our decoder


def _rates(turns: list[dict[str, Any]]) -> list[float]:
    return [turn["rate"] for turn in turns]


def decoder_rates(bench: Bench, q: int, seconds: float, *workers: Worker) -> list[list[float]]:
    """Words per second of each worker's native list decoder, in each round."""
    arguments = {"kind": "native", "words": bench.frames(WORDS), "seconds": seconds, "q": q}
    asks = (functools.partial(each.ask, "decoder", **arguments) for each in workers)
    return [_rates(turns) for turns in bench.alternate(*asks)]


def decoders(bench: Bench) -> str:
    old, new = bench.worker(bench.baseline), bench.worker()
    theirs = [(new, 64)]  # with the words per call
    if bench.sionna_2.exists():
        theirs.append((bench.worker(first_in_path=bench.sionna_2.resolve()), 512))
    else:
        print("Sionna 2 is left out: run `make .venv/sionna-2`, or give --sionna-2", file=sys.stderr)
    words = bench.frames(WORDS)
    theirs = [(worker, 4 if bench.quick else count) for worker, count in theirs]
    asks = [functools.partial(w.ask, "decoder", kind="sionna", words=count, seconds=0) for w, count in theirs]
    asks += [
        functools.partial(worker.ask, "decoder", kind="native", words=words, seconds=bench.seconds / 2, q=q)
        for q in TARGETS
        for worker in (old, new)
    ]
    turns = bench.alternate(*asks)
    sionnas, ours = turns[: len(theirs)], turns[len(theirs) :]
    fastest = max(map(_rates, sionnas), key=statistics.median)

    def cells(turns: list[dict[str, Any]], words: int) -> list[str]:
        rate = statistics.median(_rates(turns))
        return [
            f"{turns[0]['wrong']} of {words:,}",
            f"{rate:,.0f}",
            f"{1e6 / rate:,.{0 if rate < 1e3 else 1}f}",
        ]

    rows = []
    for (q, target), before, now in zip(TARGETS.items(), ours[::2], ours[1::2], strict=True):
        times, text = ratio(_rates(now), _rates(before))
        over_sionna = f"{ratio(_rates(now), fastest)[0]:,.0f}"
        rows.append(
            [
                f"Ours, q={q}",
                *cells(now, words),
                text,
                verdict(target, times >= target) if target else "",
                over_sionna,
            ]
        )
    for (worker, count), found in zip(theirs, sionnas, strict=True):
        rows.append([f"Sionna {worker.ask('version', package='sionna')}", *cells(found, count), "", "", ""])
    header = ["List decoder, on one core", "Wrong words", "Words/s", "µs", f"Over {BASELINE}", "Target"]
    return table([*header, "Over the faster Sionna" if theirs[1:] else "Over Sionna 1"], rows)


def own_decoder(bench: Bench) -> str:
    rates = bench.worker().ask("own_decoder", seconds=2 * bench.seconds)
    names = {
        "fused": "Ours, fused",
        "replayed": "Replays a real decoder's answers",
        "silent": "Says nothing, so that every frame takes all 10 iterations",
    }
    rows = [[name, f"{rates[key]:,.0f}", f"{rates['fused'] / rates[key]:.1f}"] for key, name in names.items()]
    return table(["Decoder", "Frames/s", "Time over the fused link's"], rows)


def xla(bench: Bench) -> str:
    rows = []
    for n, words in {256: 128, 1024: 32}.items():
        found = bench.worker().ask("decoder", kind="xla", words=words, seconds=bench.seconds, q=16, n=n)
        rows.append([n, f"{found['rate']:,.0f}", f"{found['first call']:.0f} s"])
    return table(["n", "Words/s", "First call"], rows)


def training(bench: Bench) -> str:
    rows = []
    for jit_compile in (False, True):
        bench.close()  # so that the memory is this run's
        worker = bench.worker(ROOT, CORES[:2])
        found = worker.ask("training", jit_compile=jit_compile, steps=2 * bench.rounds)
        rows.append(
            [f"`{jit_compile}`", f"{found['step']:.2f} s", f"{found['first']:.0f} s", f"{found['GB']:.1f} GB"]
        )
    return table(["`jit_compile`", "A step", "Building, compiling and the first step", "Peak memory"], rows)
