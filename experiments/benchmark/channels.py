"""Campaigns on OFDM channels, beside flat Rayleigh fading with the same code. All times are CPU times."""

import contextlib
import statistics
import sys

from ..common.markdown import table
from .bench import CORES, ROOT, Bench, Worker, campaigns, ratio
from .links import campaign_rates
from .waiting import finished

Options = dict[str, object]

COMMON: Options = {"antennas": 2, "ebno": 10}
LMMSE: Options = {"estimation": "lmmse"}
CHANNELS: dict[str, Options] = {
    "`block-rayleigh`": {"channel": "block-rayleigh"},
    "`tdl-c`": {"channel": "tdl-c"},
    "`tdl-c`, LMMSE": {"channel": "tdl-c", **LMMSE},
    "`cdl-c`": {"channel": "cdl-c"},
    "`tdl-c` in the time domain": {"channel": "tdl-c", "time_domain": True, "cyclic_prefix_length": 4},
    "`umi`": {"channel": "umi"},
}
# Resource blocks, with the payload that gives each about the same code rate, and the models to run there.
CARRIERS = {52: (1500, ("tdl-c", "umi")), 106: (3058, ("tdl-c",)), 273: (7875, ("tdl-c",))}
_BITS_PER_BLOCK = 12 * 12 // 4 * 2  # 12 symbols of data, 4 resources to a codeword, 2 bits to a label
_HEADINGS = ["Frames/s", "Over `rayleigh`", "First result", "Memory"]


def _first_result(options: Options) -> list[str]:
    flags = [f"--{name.replace('_', '-')}={value}".removesuffix("=True") for name, value in options.items()]
    _, usage = finished([sys.executable, "-m", "nbpc_sionna", "simulate", *flags, "--max-frames=8"], ROOT)
    return [f"{usage.ru_utime + usage.ru_stime:.1f} s", f"{usage.ru_maxrss * 1024 / 1e6:,.0f} MB"]


def _rows(bench: Bench, code: Options, links: dict[str, Options]) -> list[list[str]]:
    links = {"`rayleigh`": {"channel": "rayleigh"}, **dict(bench.cases(links.items()))}
    runs = [COMMON | code | each for each in links.values()]
    with contextlib.ExitStack() as stack:
        workers = [stack.enter_context(contextlib.closing(Worker(ROOT, CORES[:1], None))) for _ in runs]
        with campaigns(*zip(workers, runs, strict=True), clock="process_time"):
            rates = campaign_rates(bench, *workers)
    return [
        [
            name,
            f"{statistics.median(rate):,.0f}",
            ratio(rate, rates[0])[1] * (rate is not rates[0]),
            *_first_result(options),
        ]
        for name, options, rate in zip(links, runs, rates, strict=True)
    ]


def channels(bench: Bench) -> str:
    return table(["Channel", *_HEADINGS], _rows(bench, {}, CHANNELS))


def carriers(bench: Bench) -> str:
    rows = []
    for prbs, (k, models) in bench.cases(CARRIERS.items()):
        code: Options = {"scheme": "ldpc-5g", "k": k, "n": prbs * _BITS_PER_BLOCK}
        links = {f"`{model}`": {"channel": model, "prbs": prbs, "symbols": 14, **LMMSE} for model in models}
        rows += [[f"{prbs}", f"{k:,}", *row] for row in _rows(bench, code, links)]
    return table(["Resource blocks", "k", "Channel", *_HEADINGS], rows)
