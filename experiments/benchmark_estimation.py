"""CPU time per frame with estimation inside the loop, beside LMMSE, for the links of docs/estimation.md.

    python -m experiments.benchmark_estimation

The two alternate on the same frames, on one thread, and the fastest of five calls counts.
"""

import time
from collections.abc import Callable

import tensorflow as tf

import nbpc_sionna as nb
from nbpc_sionna.channels.seeding import seeded

from .common.data import Data
from .common.estimates import crossing
from .common.internals import parse, with_defaults
from .common.links import Options
from .common.markdown import table
from .common.report import HOME
from .studies.estimation import CASES, SHARED, TARGET, UMA

FRAMES = 512


def milliseconds(calls: list[Callable[[], object]]) -> list[float]:
    fastest = [float("inf")] * len(calls)
    for _ in range(5):
        for index, call in enumerate(calls):
            start = time.process_time()
            call()
            fastest[index] = min(fastest[index], time.process_time() - start)
    return [1e3 * seconds / FRAMES for seconds in fastest]


def timed(options: Options, estimation: str, ebno_db: float) -> list[Callable[[], object]]:
    """The whole link, and its receiver alone."""
    link = nb.Link.from_spec(parse(with_defaults(options | {"estimation": estimation})))
    with seeded([1, 2]):
        inputs = link.pipeline.send(tf.constant(FRAMES), link.noise_variance(ebno_db))[1]
    return [lambda: link.run(FRAMES, ebno_db, [1, 2]), lambda: link.receiver.run_compiled(*inputs)]


def row(name: str, options: Options, ebno_db: float) -> list[str]:
    times = milliseconds([*timed(options, "lmmse", ebno_db), *timed(options, "iterative", ebno_db)])
    pairs = [f"{times[at]:.2f}, {times[at + 2]:.2f} ({times[at + 2] / times[at]:.1f}×)" for at in (0, 1)]
    return [name, f"{ebno_db:.1f}", *pairs]


def main() -> None:
    tf.config.threading.set_intra_op_parallelism_threads(1)
    tf.config.threading.set_inter_op_parallelism_threads(1)
    data, rows = Data(HOME, "estimation"), []
    for name, (options, start, _) in CASES.items():
        needed = crossing(data.labelled(f"{name}, iterative"), TARGET, "bler").value
        rows.append(row(name, SHARED | options, float(needed or start)))
    rows += [row("UMa, one antenna", UMA, ebno_db) for ebno_db in (15.0, 40.0)]
    print(table(["Channel", "Eb/N0 (dB)", "Whole link (ms)", "Receiver alone (ms)"], rows))


if __name__ == "__main__":
    main()
