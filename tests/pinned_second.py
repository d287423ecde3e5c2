"""What the second release added to pinned.py. Its results, of commit 93b61bf, are in tests/release/second.

`python tests/pinned_second.py FOLDER` stores them. Add to that folder, and never write it again.
"""

import json
import pickle
import re
import sys
from pathlib import Path

import numpy as np
import pinned
from pinned import SMALL

import nbpc_sionna as nb
from nbpc_sionna import analysis, arrays, baselines, sim

STUDY = """\
snr = "-2:0:2"
k = 24
n = 64
crc = "CRC6"
max_errors = "none"
max_frames = 96
batch_size = 32
seed = 5

[[curves]]
label = "grant-free"
channel = "rayleigh"
activity = 0.5
transmissions = 2

[[curves]]
label = "pre-transformed"
pretransform = true
receiver = "soft"
list_size = 4
"""
# The native pass runs these, so their counts are pinned too.
FLAT_CURVES = [
    {},
    {"q": 4, "crc": "CRC6", "interleaver": "bit", "ebno_includes_crc": True, "ebno": 1},
    {"n": 80, "rate_matching": "shorten", "design_trials": 500},
    {"pretransform": True, "crc": "none", "max_list_size": 32, "ebno": 1},
    {"receiver": "isd", "channel": "rayleigh", "antennas": 2, "antenna_correlation": 0.5, "ebno": 0},
    {"channel": "rician", "k_factor_db": 3, "coherence": 4, "user_powers_db": "0,0,1,1,2,2"},
    {"channel": "nakagami", "nakagami_m": 2, "power_spread_db": 3, "downlink": True},
    {"activity": 0.6, "activity_known": True},
    {"activity": 0.6, "channel": "rayleigh", "transmissions": 3, "ebno": -4},
    {"evidence_weights": "1,0.9", "feedback_weights": 0.8, "detector": "ep"},
    {"code": "ldpc", "q": 4, "crc": "CRC6", "decoder": "maxlog", "scale": 0.8},
    {"code": "ldpc-5g", "codebook": "oma:4,4", "ebno": 2},
    {"code": "none", "crc": "CRC6", "codebook": "qpsk", "n": 30},
    *(
        {"scheme": name, "ebno": 3}
        for name in ("cajids", "ldpc", "ldpc-5g", "nb-polar-separate", "polar-separate")
    ),
    {"scheme": "nb-ldpc", "q": 4, "receiver": "paper", "inner_iterations": 5, "activity": 0.7},
]
OTHER_CURVES = [
    {"channel": "block-rician", "k_factor_db": 0, "estimation": "iterative", "pilots": "staggered"},
    {"channel": "tdl-a", "prbs": 2, "symbols": 7, "estimation": "lmmse", "n": 60, "transmissions": 2},
    {"channel": "umi", "normalize": True},
    {"stream": "sionna", "channel": "rayleigh"},
    {"scheme": "ldpc-5g", "backend": "xla"},
    {"scheme": "cajids", "channel": "tdl-b"},
]


def codes():
    checks = np.array([[1, 2, 3, 0, 1, 0], [0, 1, 1, 2, 0, 1], [3, 0, 1, 1, 0, 2]])
    return {
        "pre-transformed": nb.PolarCode(20, 60, 4, "CRC6", pretransform=True, trials=500),
        "binary pre-transformed": nb.PolarCode(16, 32, 2, None, pretransform=True, trials=500),
        "matrix": nb.LdpcCode(checks, 4),
        "designed": nb.LdpcCode.design(24, 64, 16, "CRC6", seed=3),
        "5G": nb.LdpcCode.five_g(40, 100, "CRC11"),
        "none": nb.NoCode(10, "CRC6"),
    }


def signal(code):
    bits = np.random.RandomState(0).randint(0, 2, (2, 6, code.k))
    return arrays.transmit(code, nb.Codebook.named("huawei"), bits, "bit")


def links():
    code, book = nb.PolarCode(24, 64, 16, "CRC6"), nb.Codebook.named("huawei")
    fading = nb.ChannelOptions("nakagami", nakagami_m=2, power_spread_db=2)
    estimated = nb.ChannelOptions("block-rayleigh", estimation="iterative", antennas=2)
    return {
        "grant-free": (nb.Link(code, book, fading, activity=0.6, transmissions=2), -1.0),
        "iterative": (nb.Link(code, book, estimated), 8.0),
    }


def repetition_code():
    def decode(logits):
        twins = np.roll(logits, 4, axis=1)
        return (logits + twins)[:, :4] > 0, twins, np.abs(logits + twins).min(axis=1) > 1

    return nb.ExternalCode(4, 8, lambda bits: np.tile(bits, 2), decode, compilable=False)


def ready():
    """Studies of links and models that were built in Python."""
    from sionna.phy.channel import RayleighBlockFading

    class Scaled(nb.Link):
        def __init__(self, *arguments, factor=2.0):
            super().__init__(*arguments)
            self.factor = factor

    class Stored(Scaled):
        def get_config(self):
            return {**super().get_config(), "factor": self.factor}

    code, book = nb.PolarCode(24, 64, 16, "CRC6"), nb.Codebook.named("huawei")
    changed = nb.Link(code, book)
    changed.receiver = nb.JIDDReceiver(changed.transmitter, "nsd")
    return {
        "plain": {"link": nb.Link(code, book, "rayleigh", "nsd", "bit", activity=0.5)},
        "double": {"link": nb.Link(code, book, backend="xla", precision="double")},
        "baseline": {"link": baselines.make_link("ldpc", 24, 64, scale=0.7)},
        "own code": {"link": nb.Link(repetition_code(), book), "label": "repetition"},
        "own channel": {"link": nb.Link(code, book, RayleighBlockFading(1, 1, 6, 1)), "label": "block"},
        "subclass": {"link": Scaled(code, book), "label": "scaled"},
        "stored subclass": {"link": Stored(code, book, factor=3.0)},
        "changed": {"link": changed, "label": "changed"},
        "link as model": {"model": nb.Link(code, book), "label": "model"},
        "function": {"model": lambda batch_size, ebno_db: None, "label": "function"},
    }


def task_of(settings):
    """A study that expects another task is refused with the one that it has, before any frame is run."""
    try:
        sim.run(sim.Study(ebno=3, task="t", **settings))
    except ValueError as error:
        return re.search(r"has the task (\S+),", str(error))[1]


def counted(settings):
    study = sim.Study(**{**SMALL, "ebno": 4, **settings}, max_errors=None, max_frames=200)
    (curve,) = sim.run(study)
    point = curve.points[0]
    counts = [point.frame_errors, point.block_errors, point.bit_errors]
    return {"task": curve.task, "label": curve.label, "options": dict(curve.options), "counts": counts}


def described():
    book, own = nb.Codebook.design(3, 3, 4), codes()
    code = nb.PolarCode(4, 16, 4, "CRC6", trials=200)
    sender = nb.Transmitter(code, book)
    channel = nb.ChannelOptions("block-rician", k_factor_db=3, prbs=2, estimation="ls", pilots="half")
    receivers = [
        nb.ReceiverOptions(scale=0.8),
        nb.ReceiverOptions(evidence_weights=[1, 0.5]),
        nb.ReceiverOptions.preset("adaptive"),
    ]
    return [
        *own.values(),
        *(channel, *receivers, nb.SCMAChannel(sender, "rayleigh"), nb.SoftJIDDReceiver(sender)),
        *(nb.SoftPolarDecoder(code), nb.JIDDReceiver(sender, return_activity=True)),
        nb.Link(own["matrix"], book, channel, activity=0.5, activity_known=True, transmissions=2),
        nb.Link(code, book, detector=nb.SCMADetector(book, output="symbol", extrinsic=True)),
        baselines.make_link("ldpc-5g", 16, 40, book=book, activity=0.5),
    ]


def pickled():
    """Values whose pickles name the modules of that release."""
    code, book = nb.PolarCode(10, 32, 4, "CRC6"), nb.Codebook.named("huawei")
    options = nb.ReceiverOptions(list_size=4), nb.ChannelOptions("rician", k_factor_db=3)
    binary = [baselines.make_link(name, 8, 24, crc="CRC6").code for name in ("polar-scan", "cajids")]
    every = [code, *codes().values(), *binary]
    for each in every:  # with the tables that they keep once used
        signal(each)
    return [*every, book, nb.Interleaver.named("bit", 6, 32, 4), *options]


def record(folder):
    (folder / "study.toml").write_text(STUDY)
    results = sim.run(folder / "study.toml", folder / "study.csv")
    commands = ("simulate", "run", "show", "plot", "merge", "codebook", "analyze")
    facts = {
        "surface": pinned.surface([nb, sim, analysis, baselines, arrays]),
        "flags": {command: pinned.flags(command) for command in commands},
        "configs": [[type(each).__name__, each.get_config()] for each in described()],
        "flat curves": [counted(curve) for curve in FLAT_CURVES],
        "tasks": [task_of({**SMALL, **curve}) for curve in OTHER_CURVES],
        "ready tasks": {name: task_of(settings) for name, settings in ready().items()},
    }
    (folder / "facts.json").write_text(json.dumps(facts, sort_keys=True) + "\n")
    np.savez_compressed(folder / "signals.npz", **{name: signal(code) for name, code in codes().items()})
    errors = {name: pinned.wrong_bits(*case) for name, case in links().items()}
    np.savez_compressed(folder / "errors.npz", **errors)
    study = sim.Study(**SMALL, ebno=1, max_frames=20, channel="rayleigh")
    (folder / "values.pickle").write_bytes(pickle.dumps([pickled(), results, study]))


if __name__ == "__main__":
    record(Path(sys.argv[1]))
