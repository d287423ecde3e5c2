"""The share of a flat campaign that only one core can do, and what it leaves of many cores.

All times are processor times, so other work on the machine matters little.
"""

import os
import time
from unittest import mock

import numpy as np

from nbpc_sionna import sim
from nbpc_sionna.sim.running import campaign
from nbpc_sionna.sim.running.native_pass import NativePass

FRAMES, JOBS = 1 << 15, 20


def around_the_kernel(ebno_db: float, outcomes: list[np.ndarray], frames: int) -> float:
    """The seconds that a campaign spends on a job of so many frames, whose outcomes are replayed."""
    replayed = [np.resize(each, (frames, *each.shape[1:])) for each in outcomes]
    times: list[float] = []
    real = NativePass.outcomes

    def replay(self: NativePass, ebno_db: float, key: int, first: int, count: int) -> list[np.ndarray]:
        if count == frames:
            times.append(time.process_time())
        real(self, ebno_db, key, first, 1)  # a call's set-up, which every thread waits for or repeats
        return [each[:count] for each in replayed]

    def speed(_: object) -> float:
        return (frames + 1) / campaign._PASS_SECONDS

    with (
        mock.patch.object(NativePass, "outcomes", replay),
        mock.patch.object(campaign._CurveRun, "speed", property(speed, lambda *_: None), create=True),
    ):
        sim.run(
            sim.Study(ebno=ebno_db, ebno_includes_crc=True, max_errors=10**9, max_frames=frames * (JOBS + 4))
        )
    return float(np.median(np.diff(times)))


def main() -> None:
    os.environ["TF_NUM_INTRAOP_THREADS"] = "1"
    for ebno_db in (3.0, 4.3):
        (plan,) = sim.Study(ebno=ebno_db, ebno_includes_crc=True)._plans
        simulate, started = NativePass(plan.runnable()), time.process_time()
        outcomes = simulate.outcomes(ebno_db, 0, 0, FRAMES)
        per_frame = (time.process_time() - started) / FRAMES
        print(f"{ebno_db} dB: {1e6 * per_frame:.0f} us a frame")
        for cores in (2, 64):
            frames = int(cores * campaign._PASS_SECONDS / per_frame) // 256 * 256
            serial, parallel = around_the_kernel(ebno_db, outcomes, frames), frames * per_frame
            gain = (serial + parallel) / (serial + parallel / cores)
            share = serial / (serial + parallel)
            print(f"  {cores} cores: serial share {share:.3%}, at most {gain:.2f} times one")


if __name__ == "__main__":
    main()
