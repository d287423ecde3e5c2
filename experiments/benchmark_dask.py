"""The overhead of running a study through Dask, on one Linux machine.

    python experiments/benchmark_dask.py [--workers 2] [--seconds 20] [--repeats 3]

The same frames run in this process, and on a scheduler with one single-core worker process per core. Start-up
and compilation are left out of both. The script fails unless their counts are equal.
"""

import argparse
import dataclasses
import os
import statistics
import time
from typing import Any

import dask
from distributed import Client, LocalCluster

from nbpc_sionna import sim


def timed(frames: int, seed: int, client: Any) -> tuple[float, sim.Point]:
    """Seconds for `frames` frames at 3 dB, after a first point that compiles the link."""
    curves = [{"ebno": 2, "max_frames": 1}, {"ebno": 3, "max_frames": frames}]
    done: list[float] = []
    (curve,) = sim.run(
        sim.Study(curves=curves, max_errors=None, seed=seed),
        client=client,
        progress=lambda progress: done.append(time.perf_counter()) if progress.done else None,
    )
    return done[1] - done[0], curve.points[1]


def pin(core: int) -> None:
    for thread in os.listdir("/proc/self/task"):
        os.sched_setaffinity(int(thread), {core})


def main() -> None:
    cores = sorted(os.sched_getaffinity(0))
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--workers", type=int, default=min(2, len(cores)), help="cores to use")
    parser.add_argument("--seconds", type=float, default=20, help="length of each run")
    parser.add_argument("--repeats", type=int, default=3)
    args = parser.parse_args()
    cores = cores[: args.workers]
    os.sched_setaffinity(0, cores)
    os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")

    frames = round(2048 * args.seconds / timed(2048, 0, None)[0])
    with (
        LocalCluster(
            n_workers=len(cores), threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        Client(cluster) as client,
    ):
        for core, worker in zip(cores, client.nthreads(), strict=True):
            client.run(pin, core, workers=[worker])
            with dask.annotate(workers=[worker]):  # so that every worker has compiled the link
                timed(1, 0, client)
        overheads = []
        for seed in range(1, args.repeats + 1):
            (local, expected), (remote, point) = timed(frames, seed, None), timed(frames, seed, client)
            if dataclasses.replace(point, seconds=0) != dataclasses.replace(expected, seconds=0):
                raise SystemExit(f"the counts differ:\n{expected}\n{point}")
            overheads.append(remote / local - 1)
            print(
                f"{frames:,} frames: local {frames / local:,.0f}/s, Dask {frames / remote:,.0f}/s, "
                f"workers busy {point.seconds / (remote * len(cores)):.1%} of the time"
            )
    print(f"median overhead with {len(cores)} workers: {statistics.median(overheads):+.1%}")


if __name__ == "__main__":
    main()
