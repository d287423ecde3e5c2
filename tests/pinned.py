"""Programs whose results a release fixes. They use public names alone, so that any release can run them.

`python tests/pinned.py FOLDER` stores their results. tests/release/data holds those of commit 96feb80 and
stands for what users have stored: add to it, and never write it again.
"""

import contextlib
import inspect
import io
import json
import re
import sys
from pathlib import Path

import numpy as np

import nbpc_sionna as nb
from nbpc_sionna import analysis, baselines, cli, sim

SMALL = {"k": 24, "n": 64}
STUDY = """\
ebno = "2:3:1"
k = 24
n = 64
crc = "CRC6"
max_errors = "none"
max_frames = 96
batch_size = 64
seed = 5

[[curves]]
label = "polar"

[[curves]]
label = "LDPC, fading"
scheme = "ldpc"
channel = "rayleigh"
"""
TRANSMITTERS = {
    "default": ({"k": 112, "n": 256}, "huawei", "symbol"),
    "punctured": ({"k": 20, "n": 100, "q": 4, "crc": "CRC11"}, "coded", "bit"),
    "shortened": ({"k": 60, "n": 101, "q": 8, "crc": "CRC6"}, (6, 4, 8), "symbol"),
    "repeated": ({"k": 20, "n": 70, "q": 2, "crc": None, "design_channel": "rayleigh"}, (12, 6, 4), "none"),
    "large field": ({"k": 30, "n": 96, "q": 64, "trials": 100}, (6, 4, 16), "symbol"),
    "long codebook": ({"k": 24, "n": 64}, "coded-long", "bit"),
}
CURVES = [
    *({"scheme": scheme} for scheme in baselines.SCHEMES),
    *({"receiver": name, "channel": channel} for name in ("soft", "isd") for channel in ("awgn", "rayleigh")),
    {"scheme": "ldpc", "receiver": "paper", "scale": 0.5, "fix_below": 0.5, "interleaver": "bit"},
    {"scheme": "ldpc", "backend": "xla"},
    {"backend": "xla", "ebno_includes_crc": True},
    {"codebook": "design:12,6,4", "list_size": 4},
    {"codebook": "design:6,4,16", "detector": "ep"},
    {"channel": "tdl-c", "speed": 30, "estimation": "ls", "antennas": 2},
    {"channel": "cdl-a"},
    {"channel": "cdl-a", "speed": 30, "downlink": True},
]


def links():
    code, book = nb.PolarCode(24, 64, 16, "CRC6"), nb.Codebook.named("huawei")
    tdl = nb.ChannelOptions("tdl-c", speed=30, estimation="lmmse", antennas=2)
    return {
        "nsd": (nb.Link(code, book, "rayleigh", "nsd", "bit"), 7.0),
        "tdl": (nb.Link(code, book, tdl), 7.0),
        "cajids": (baselines.make_link("cajids", crc="CRC6", **SMALL), 3.0),
        "nb-ldpc": (baselines.make_link("nb-ldpc", q=4, fix_below=1e-9, **SMALL), 2.0),
    }


def wrong_bits(link, ebno_db):
    """Per frame."""
    batch = link.run(128, ebno_db, seed=[3, 4])
    return np.sum(np.asarray(batch.bits) != np.asarray(batch.decoded), axis=(1, 2))


def transmitter(name):
    if name in baselines.SCHEMES:
        return baselines.make_link(name, 41, 101, q=8).transmitter
    code, book, interleaver = TRANSMITTERS[name]
    book = nb.Codebook.named(book) if isinstance(book, str) else nb.Codebook.design(*book)
    return nb.Transmitter(nb.PolarCode(**code), book, interleaver)


def signal(layer):
    return np.asarray(layer(np.random.RandomState(0).randint(0, 2, (1, layer.book.num_users, layer.code.k))))


def described():
    code, book = nb.PolarCode(4, 16, 4, "CRC6", trials=200), nb.Codebook.design(3, 3, 4)
    channel = nb.ChannelOptions("tdl-c", speed=3, user_powers_db=[0, 1, 2])
    receiver = nb.ReceiverOptions.preset("isd")
    return [
        *(code, book, channel, receiver, nb.Interleaver.named("bit", 3, 16, 4, seed=7)),
        *(nb.NBPolarEncoder(code), nb.NBPolarDecoder(code, 2, soft_output=True)),
        *(nb.FOMSMapper(code, book), nb.FOMSDemapper(code, book, output="symbol")),
        *(nb.SCMAModulator(book), nb.SCMADetector(book), nb.TrainableCodebook(book)),
        *(nb.JIDDReceiver(nb.Transmitter(code, book), receiver), nb.Link(code, book, channel, receiver)),
        *(baselines.make_link(name, 8, 24, q=4, crc="CRC6", book=book) for name in baselines.SCHEMES[:3]),
        *(baselines.make_link(name, 8, 24, q=4, book=book) for name in ("nb-ldpc", "uncoded")),
    ]


def model():
    import keras

    y = keras.Input([1, 32, 4], dtype="complex64")
    sender = nb.Transmitter(nb.PolarCode(24, 64, 4, "CRC6", trials=100), nb.Codebook.named("huawei"), "bit")
    return keras.Model(y, nb.JIDDReceiver(sender, "nsd")(y, 1.0, 0.1)), sender


def parameters(function):
    """Name, kind and default of each. The default is None where there is none."""
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(function).parameters.values()
    ]


def surface(modules=(nb, sim, analysis, baselines)):
    found = {}
    for module in modules:
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            found[path] = parameters(value) if callable(value) else []
            owners = [each for each in getattr(value, "__mro__", ()) if "nbpc_sionna" in each.__module__]
            members = {member for each in owners for member in vars(each) if not member.startswith("_")}
            for member in members - {"compute", "run_compiled", "run_part", "remember", "real", "complex"}:
                method = getattr(value, member)
                found[f"{path}.{member}"] = parameters(method) if callable(method) else []
    return found


def flags(command):
    with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
        cli.main([command, "--help"])
    listed = re.findall(r"^  (-.*?)(?:  |$)", text.getvalue(), re.MULTILINE)
    return sorted(re.findall(r"--?[a-z][\w-]*", " ".join(listed)))


def record(folder):
    (folder / "study.toml").write_text(STUDY)
    sim.run(folder / "study.toml", folder / "study.csv")
    quick = {"ebno": 30, "max_frames": 1, "batch_size": 1, **SMALL}
    commands = ("simulate", "run", "show", "plot", "merge", "codebook", "analyze")
    facts = {
        "surface": surface(),
        "flags": {command: flags(command) for command in commands},
        "configs": [[type(each).__name__, each.get_config()] for each in described()],
        "tasks": [sim.run(sim.Study(**quick, **curve))[0].task for curve in CURVES],
    }
    (folder / "facts.json").write_text(json.dumps(facts, sort_keys=True) + "\n")
    signals = {name: signal(transmitter(name)) for name in (*TRANSMITTERS, *baselines.SCHEMES)}
    np.savez_compressed(folder / "signals.npz", **signals)
    np.savez_compressed(folder / "errors.npz", **{name: wrong_bits(*case) for name, case in links().items()})
    for suffix in ("mat", "cb", "npy", "npz"):
        nb.Codebook.design(6, 4, 4).save(folder / f"book.{suffix}")
    nb.Codebook.design(6, 4, 4).save(folder / "book-hdf5.mat", mat_version="7.3")
    model()[0].save(folder / "receiver.keras")


if __name__ == "__main__":
    record(Path(sys.argv[1]))
