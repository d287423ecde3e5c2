"""What a frame costs with other receivers, for the pages that describe them."""

import functools
import itertools
import json
import time
from collections.abc import Callable

import nbpc_sionna as nb

from ..common import report
from ..common.data import Data
from ..common.estimates import crossing
from ..common.internals import parse, with_defaults
from ..common.links import CHANNELS, Options
from ..common.markdown import table
from ..common.timing import machine, seconds_per_frame
from ..studies import STUDIES, choosing
from ..studies import detectors as detectors_study
from ..studies import estimation as estimation_study
from .bench import Bench

BATCH = 512
ADAPTIVE_BATCHES = {3.5: 20, 3.0: 80, 2.5: 10, 0.0: 1}  # by Eb/N0 per payload bit
CHOICE_FRAMES = 16_384


@functools.lru_cache(maxsize=2)
def _warm_link(options: str, frames: int) -> "nb.Link":
    link = nb.Link.from_spec(parse(with_defaults(json.loads(options))))
    link.run(frames, 40.0, seed=[0, 0])
    return link


def _cpu_seconds(function: Callable[[], object]) -> float:
    began = time.process_time()
    function()
    return time.process_time() - began


def link_seconds(options: Options, ebno_db: float, frames: int, batch: int) -> float:
    """The CPU time of `Link.run`. A batch's number decides its frames."""
    link = _warm_link(json.dumps(options), frames)
    return _cpu_seconds(lambda: link.run(frames, ebno_db, seed=[1, batch]).decoded.numpy())


def receiver_seconds(options: Options, ebno_db: float, frames: int, batch: int) -> float:
    """The same for the link's receiver alone."""
    import tensorflow as tf

    link = _warm_link(json.dumps(options), frames)
    stages, seed = link.pipeline, tf.constant([1, batch])
    _, estimated = stages.draw(stages.send, seed, tf.constant(frames), link.noise_variance(ebno_db))
    return _cpu_seconds(lambda: stages.receiver(estimated.signal, None, estimated.pilots_and_prior))


def adaptive(bench: Bench) -> str:
    """For docs/short-codes.md. A few frames take most of the time, so the ratio is that of the sums."""
    frames, ratios, counts = bench.frames(BATCH), {}, {}

    def measure(receiver: str, ebno_db: float) -> Callable[[], float]:
        batches, options = itertools.count(), {"receiver": receiver}
        return lambda: bench.worker().call(link_seconds, options, ebno_db, frames, next(batches))

    for ebno_db, batches in sorted(bench.cases(ADAPTIVE_BATCHES.items())):
        soft, grown = bench.alternate(measure("soft", ebno_db), measure("adaptive", ebno_db), rounds=batches)
        ratios[f"{ebno_db:g}"], counts[ebno_db] = f"{sum(grown) / sum(soft):.1f}", f"{frames * len(soft):,}"
    rows = [['`"adaptive"` over `"soft"`', *ratios.values()], ["Frames", *counts.values()]]
    return table(["Eb/N0 (dB)", *ratios], rows)


def estimation(bench: Bench) -> str:
    """For docs/estimation.md: LMMSE and "iterative" on the same frames. The fastest round counts."""
    data, cases, frames = Data(report.HOME, "estimation"), [], bench.frames(BATCH)
    for name, (options, start, _) in estimation_study.CASES.items():
        needed = crossing(data.labelled(f"{name}, iterative"), estimation_study.TARGET, "bler").value
        cases.append((name, estimation_study.SHARED | options, float(needed or start)))
    cases += [("UMa, one antenna", estimation_study.UMA, ebno_db) for ebno_db in (15.0, 40.0)]

    def cell(seconds: Callable[..., float], options: Options, ebno_db: float) -> str:
        measures = (
            functools.partial(
                bench.worker().call, seconds, options | {"estimation": name}, ebno_db, frames, 2
            )
            for name in ("lmmse", "iterative")
        )
        alone, looped = (1e3 * min(rounds) / frames for rounds in bench.alternate(*measures))
        return f"{alone:.2f}, {looped:.2f} ({looped / alone:.1f}×)"

    rows = [
        [name, f"{ebno_db:.1f}", *(cell(each, options, ebno_db) for each in (link_seconds, receiver_seconds))]
        for name, options, ebno_db in bench.cases(cases)
    ]
    return table(["Channel", "Eb/N0 (dB)", "Whole link (ms)", "Receiver alone (ms)"], rows)


def detectors(bench: Bench) -> str:
    """For docs/detectors.md: milliseconds per frame of a campaign."""
    rows, measure = [], functools.partial(bench.worker().call, seconds_per_frame)
    for book, channel, antennas, ebno_db, frames in bench.cases(detectors_study.CASES):
        link = {"codebook": book, "channel": channel, "antennas": antennas}
        exact, factored = (
            1e3 * measure(link | {"detector": name}, ebno_db, bench.frames(frames // 2))
            for name in ("exact", "factored")
        )
        times = f"{exact:#.2g}".rstrip("."), f"{factored:#.2g}".rstrip("."), f"{exact / factored:.1f}"
        rows.append([f"`{book}`", CHANNELS[channel], antennas, *times])
    return table(["Codebook", "Channel", "Antennas", '`"exact"`', '`"factored"`', "Ratio"], rows)


def choices(bench: Bench) -> str:
    """Times the links of docs/choosing.md where each meets that page's target, and rewrites the page."""
    data, frames, seconds, rows = Data(report.HOME, "choosing"), bench.frames(CHOICE_FRAMES), {}, []
    for name, curve in bench.cases(choosing.curves(data).items()):
        ebno_db = round(choosing.needed(curve).value, 2)
        seconds[name] = round(
            bench.worker().call(seconds_per_frame, choosing.LINKS[name], ebno_db, frames), 7
        )
        rows.append([name, ebno_db, f"{1e3 * seconds[name]:.3f}"])
    if not bench.quick:
        choosing.times(data).put("seconds", seconds)
        choosing.times(data).put("method", f"{machine()}, {frames:,} frames a link")
        report.write({"choosing": choosing.STUDY}, STUDIES, report.HOME)
    return table(["Link", "Eb/N0 (dB)", "ms per frame"], rows)
