"""What a campaign loses on many cores and on a cluster, for docs/campaigns.md."""

import dataclasses
import itertools
import os
import statistics
import time
from collections.abc import Callable
from typing import TYPE_CHECKING
from unittest import mock

import numpy as np

from nbpc_sionna import sim
from nbpc_sionna.native.link_calls import Place
from nbpc_sionna.sim.running import campaign
from nbpc_sionna.sim.running.native_pass import NativePass

from ..common.internals import plans_of
from ..common.markdown import table
from .bench import CORES, Bench, bind

if TYPE_CHECKING:
    from distributed import Client

SERIAL_CORES, SERIAL_EBNO = (2, 64), (3.0, 4.3)
DASK_SECONDS, DASK_ROUNDS = 20, 3


def _around_the_kernel(ebno_db: float, outcomes: list[np.ndarray], frames: int, jobs: int) -> float:
    """The CPU seconds that a campaign spends on a job of so many frames, whose outcomes are replayed."""
    replayed = [np.resize(each, (frames, *each.shape[1:])) for each in outcomes]
    times: list[float] = []
    real = NativePass.outcomes

    def replay(self: NativePass, ebno_db: float, place: Place, count: int) -> list[np.ndarray]:
        if count == frames:
            times.append(time.process_time())
        real(self, ebno_db, place, 1)  # a call's set-up, which every thread waits for or repeats
        return [each[:count] for each in replayed]

    def speed(_: object) -> float:
        return (frames + 1) / campaign._PASS_SECONDS

    with (
        mock.patch.object(NativePass, "outcomes", replay),
        mock.patch.object(campaign._CurveRun, "speed", property(speed, lambda *_: None), create=True),
    ):
        sim.run(
            sim.Study(ebno=ebno_db, ebno_includes_crc=True, max_errors=10**9, max_frames=frames * (jobs + 4))
        )
    if len(times) < 2:
        raise RuntimeError(f"the campaign did not call the kernel in jobs of {frames:,} frames")
    return float(np.median(np.diff(times)))


def serial_shares(ebno_db: float, frames: int, jobs: int) -> list[float]:
    """The share of a job's CPU time that only one core can do, for each of `SERIAL_CORES`."""
    (plan,) = plans_of(sim.Study(ebno=ebno_db, ebno_includes_crc=True))
    simulate, began = NativePass(plan.runnable()), time.process_time()
    outcomes = simulate.outcomes(ebno_db, Place(0, 0), frames)
    per_frame, shares = (time.process_time() - began) / frames, []
    for cores in SERIAL_CORES:
        size = max(int(cores * campaign._PASS_SECONDS / per_frame) // 256, 1) * 256
        alone = _around_the_kernel(ebno_db, outcomes, size, jobs)
        shares.append(alone / (alone + size * per_frame))
    return shares


def serial(bench: Bench) -> str:
    frames, jobs, points = bench.frames(1 << 15), 4 * bench.rounds, bench.cases(SERIAL_EBNO)
    columns = [bench.worker().call(serial_shares, ebno_db, frames, jobs) for ebno_db in points]
    rows = [
        [cores, *(f"{share:.2%}" for share in shares), f"{cores / (1 + (cores - 1) * max(shares)):.3g}"]
        for cores, *shares in zip(SERIAL_CORES, *columns, strict=True)
    ]
    header = [f"Serial share at {ebno_db:g} dB" for ebno_db in points]
    return table(["Cores", *header, "Most gain over one core, by Amdahl's law"], rows)


def _timed_point(frames: int, seed: int, client: "Client | None") -> tuple[float, sim.Point]:
    """Seconds for `frames` frames at 3 dB, after a first point that prepares the link."""
    curves = [{"ebno": 2, "max_frames": 1}, {"ebno": 3, "max_frames": frames}]
    done: list[float] = []
    (curve,) = sim.run(
        sim.Study(curves=curves, max_errors=None, seed=seed),
        client=client,
        progress=lambda progress: done.append(time.perf_counter()) if progress.done else None,
    )
    return done[1] - done[0], curve.points[1]


def dask(bench: Bench) -> str:
    """The same frames in this process, and on a scheduler with a worker process on each core."""
    from dask import annotate
    from distributed import Client, LocalCluster

    frames = bench.frames(round(2048 * DASK_SECONDS / _timed_point(2048, 0, None)[0]))

    def measure(client: Client | None) -> Callable[[], tuple[float, sim.Point]]:
        seeds = itertools.count(1)
        return lambda: _timed_point(frames, next(seeds), client)

    with (
        LocalCluster(
            n_workers=len(CORES), threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        Client(cluster) as client,
    ):
        for core, (worker, process) in zip(CORES, client.run(os.getpid).items(), strict=True):
            bind(process, [core])
            with annotate(workers=[worker]):  # so that every worker has prepared the link
                _timed_point(1, 0, client)
        runs = bench.alternate(measure(None), measure(client), rounds=DASK_ROUNDS)
    rows, overheads = [], []
    for (local, expected), (remote, point) in zip(*runs, strict=True):
        if dataclasses.replace(point, seconds=0) != dataclasses.replace(expected, seconds=0):
            bench.failures.append(f"the counts differ on Dask:\n{expected}\n{point}")
        overheads.append(remote / local - 1)
        rates = f"{frames / local:,.0f}", f"{frames / remote:,.0f}"
        rows.append(
            [f"{frames:,}", *rates, f"{overheads[-1]:+.1%}", f"{point.seconds / remote / len(CORES):.1%}"]
        )
    return (
        table(["Frames", "Local, frames/s", "Dask, frames/s", "Overhead", "Workers busy"], rows)
        + f"\n\nThe median overhead with {len(CORES)} workers is {statistics.median(overheads):+.1%}."
    )
