"""Whole links as a campaign runs them: against the first release, on two cores, and by instruction set."""

import functools
import statistics
from typing import Any

from nbpc_sionna.native import library

from ..common.markdown import table
from .bench import BASELINE, CORES, ROOT, Bench, Worker, campaigns, ratio, verdict
from .decoders import decoder_rates

DEFAULT = {"ebno": [3.0]}
TDL = {"speed": 3, "delay_spread": 300e-9, "estimation": "lmmse"}
LINKS: dict[str, tuple[dict[str, Any], float | None]] = {
    "Default, AWGN": (DEFAULT, 2.5),
    "The same": ({"ebno": [4.3]}, 3),
    "Rayleigh": ({"ebno": [5.5], "channel": "rayleigh"}, 3),
    "TDL-C, 300 ns, 3 m/s, LMMSE": ({"ebno": [14.0], "channel": "tdl-c", **TDL}, 2),
    '`"nsd"`, bit interleaver, AWGN': ({"ebno": [3.5], "receiver": "nsd", "interleaver": "bit"}, 2),
    "Default, AWGN, through `Link` as in `sim_ber`": (DEFAULT | {"stream": "sionna"}, None),
}


def campaign_rates(bench: Bench, *workers: Worker) -> list[list[float]]:
    """Frames per second in each round, of the campaigns that the workers have started."""
    return bench.alternate(*(functools.partial(each.turn, bench.seconds) for each in workers))


def links(bench: Bench) -> str:
    old, new, rows = bench.worker(bench.baseline), bench.worker(), []
    for name, (options, target) in LINKS.items():
        known_then = {key: value for key, value in options.items() if key != "stream"}
        with campaigns((old, known_then), (new, options)):
            before, now = campaign_rates(bench, old, new)
        times, text = ratio(now, before)
        rates = [f"{statistics.median(each):,.0f}" for each in (before, now)]
        rows.append(
            [
                name,
                f"{options['ebno'][0]:g}",
                *rates,
                text,
                verdict(target, times >= target) if target else "",
            ]
        )
    return table(
        ["Link, on one core", "Eb/N0 (dB)", f"{BASELINE}, frames/s", "Frames/s", "Ratio", "Target"], rows
    )


def cores(bench: Bench) -> str:
    if len(CORES) < 2:
        return "Not measured: the machine has one core."
    one, other, two = (bench.worker(ROOT, each) for each in (CORES[:1], CORES[1:2], CORES[:2]))
    old_one, old_two = (bench.worker(bench.baseline, each) for each in (CORES[:1], CORES[:2]))
    seconds, workers = 1.5 * bench.seconds, (one, two, old_one, old_two)

    def side_by_side() -> float:
        one.send(seconds), other.send(seconds)
        return one.receive() + other.receive()

    with campaigns(*((each, DEFAULT) for each in (*workers, other))):
        turns = bench.alternate(side_by_side, *(functools.partial(each.turn, seconds) for each in workers))

    def gains(top: int, bottom: int) -> list[float]:
        return [a / b for a, b in zip(turns[top], turns[bottom], strict=True)]

    def row(name: str, gains: list[float], target: str = "") -> list[str]:
        return [name, ", ".join(f"{each:.2f}" for each in gains), f"{statistics.median(gains):.2f}", target]

    now = gains(2, 1)
    rows = [
        row("One campaign", now, verdict("1.8 in each", min(now) >= 1.8)),
        row(f"One campaign in {BASELINE}", gains(4, 3)),
        row("A campaign on each core: the machine's own limit", gains(0, 1)),
    ]
    serial = min(max(2 / statistics.median(now) - 1, 0), 1)
    return (
        table(["Two cores over one, default link at 3 dB", "Runs", "Median", "Target"], rows)
        + f"\n\nIf all that the median lacks were serial, its share would be {serial:.1%}, and 64 cores "
        f"would be {1 / (serial + (1 - serial) / 64):.0f} times as fast as one."
    )


def instruction_sets(bench: Bench) -> str:
    if "avx512" not in library.processor_sets():
        return "AVX2 over AVX-512 (target 0.6) was not measured: this processor has no AVX-512."
    if not {"avx2", "avx512"} <= set(library.instruction_sets()):
        return "AVX2 over AVX-512 (target 0.6) was not measured: it needs `NBPC_KERNELS=all make kernels`."
    workers = [bench.worker(NBPC_SIMD=name) for name in ("avx2", "avx512")]
    with campaigns(*((each, DEFAULT) for each in workers)):
        rates = {"Default link at 3 dB": campaign_rates(bench, *workers)}
    rates["List decoder, q=16"] = decoder_rates(bench, 16, bench.seconds, *workers)
    rows = [[name, ratio(*pair)[1], verdict(0.6, ratio(*pair)[0] >= 0.6)] for name, pair in rates.items()]
    return table(["On one core", "AVX2 over AVX-512", "Target"], rows)
