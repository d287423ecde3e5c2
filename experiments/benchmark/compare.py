"""The links and decoders beside those of another checkout, to see what a change does to speed."""

import statistics
from pathlib import Path

from ..common.markdown import table
from .bench import Bench, campaigns, ratio
from .decoders import TARGETS, decoder_rates
from .links import LINKS, campaign_rates


def compare(bench: Bench, checkout: Path) -> str:
    root = checkout.resolve()
    # The path gives it a process of its own even if it is this checkout, which shows the noise of the ratios.
    old, new, rates = bench.worker(root, first_in_path=root), bench.worker(), {}
    for name, (options, _) in bench.cases(LINKS.items()):
        with campaigns((old, options), (new, options)):
            rates[f"{name}, at {options['ebno'][0]:g} dB"] = campaign_rates(bench, old, new)
    for q in bench.cases(TARGETS):
        rates[f"List decoder, q={q}"] = decoder_rates(bench, q, bench.seconds / 2, old, new)
    rows = [
        [name, *(f"{statistics.median(each):,.0f}" for each in (before, now)), ratio(now, before)[1]]
        for name, (before, now) in rates.items()
    ]
    return table(["Frames or words per second, on one core", str(checkout), "This checkout", "Ratio"], rows)
