"""A NumPy link whose error statistics are known, and a way to run `nbpc` on it without TensorFlow."""

import os
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

from nbpc_sionna.sim.studies import options

USERS, BITS = 4, 10
BLOCK_SHARE, BIT_SHARE = 0.5, 0.3
TESTS = str(Path(__file__).parents[1])


class Output(NamedTuple):
    bits: np.ndarray
    decoded: np.ndarray
    crc_ok: np.ndarray
    iterations: np.ndarray


class StandIn:
    """A frame is bad with probability 10^(shift - Eb/N0). Half its blocks are hit, and 30% of their bits.

    `log` names a file that gets a line for each construction from a config and for each batch.
    """

    def __init__(self, shift=0.0, delay=0.0, log=None):
        self.shift, self.delay, self.log = shift, delay, log

    def ber(self, ebno_db):
        return min(10 ** (self.shift - ebno_db), 1) * BLOCK_SHARE * BIT_SHARE

    def note(self, event):
        if self.log:
            with open(self.log, "a") as file:
                file.write(f"{event} {os.getpid()}\n")

    def run(self, batch_size, ebno_db, seed=None):
        self.note("batch")
        time.sleep(self.delay)
        random = np.random.default_rng(np.asarray(seed).view(np.uint32))
        bad = random.random(batch_size) < 10 ** (self.shift - float(ebno_db))
        hit = bad[:, None] & (random.random((batch_size, USERS)) < BLOCK_SHARE)
        flips = hit[..., None] & (random.random((batch_size, USERS, BITS)) < BIT_SHARE)
        bits = random.random(flips.shape) < 0.5
        return Output(bits, bits ^ flips, flips.sum(axis=-1) % 2 == 0, 1 + 4 * bad)

    def get_config(self):
        return {"shift": self.shift, "delay": self.delay, "log": self.log}

    @classmethod
    def from_config(cls, config):
        link = cls(**config)
        link.note("built")
        return link


def scheme(flat):
    """A longer list or a larger field is a little better, and the soft receiver is best."""
    shift = -0.1 * np.log2(options.receiver_of(flat).list_size / 8 * flat["q"] / 16)
    shift += 0.5 * (flat["receiver"] != "soft")
    return StandIn(float(shift), float(os.environ.get("STANDIN_DELAY", 0)))


def environment(**more):
    # A log level of the user's own stops the command from importing TensorFlow ahead of need.
    return os.environ | {"PYTHONPATH": TESTS, "TF_CPP_MIN_LOG_LEVEL": "3"} | more


def start_nbpc(*arguments, delay=0.0, prelude="", **popen):
    program = (
        "import signal, sys; from sim import standin; from nbpc_sionna.cli import main\n"
        "from nbpc_sionna.sim.studies.schemes import SCHEMES\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        f"SCHEMES['nb-polar'] = standin.scheme\n{prelude}\nsys.exit(main())"
    )
    return subprocess.Popen(
        [sys.executable, "-c", program, *map(str, arguments)],
        env=environment(STANDIN_DELAY=str(delay)),
        **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, **popen},
    )


def counts(results):
    """Everything but the timing, and the axes that a campaign adds to what its workers count."""
    others = dict.fromkeys(("seconds", "snr_db", "total_snr_db", "resource_elements"), 0)
    return [[vars(point) | others for point in curve.points] for curve in results]


def wait_for(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.02)
