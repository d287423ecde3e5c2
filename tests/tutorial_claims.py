"""What each tutorial concludes, checked on the files that it leaves. A function is named after its page."""

import csv
import math
from pathlib import Path

from nbpc_sionna import sim


def needed(path, option, values, **target):
    """The Eb/N0 at the target of the curve that has each of these values."""
    results = sim.read(path)
    return [results.select(**{option: value})[0].ebno_at(**target).ebno_db for value in values]


def study_3gpp():
    one, two, four = (sim.read("pilots.csv").select(pilot_symbols=count)[0] for count in (1, 2, 4))
    assert one.options["n"] > two.options["n"] > four.options["n"]
    assert min(point.bler for point in one.points) > 0.1
    assert two.snr_at(bler=0.1).high < four.snr_at(bler=0.1).low


def own_decoder():
    labels = "BCJR, no feedback", "BCJR in the loop", "Polar"
    alone, in_the_loop, polar = needed("decoders.csv", "label", labels, bler=1e-2)
    assert 2.5 < alone - in_the_loop < 4
    assert in_the_loop - polar > 2


def train_in_keras():
    mean_noise, trained, told = needed("impulses.csv", "label", ["Mean noise", "Trained", "Told"], bler=1e-2)
    assert told < trained < told + 1.5
    assert mean_noise > trained + 5


def paper_curve():
    isd, binary = needed("paper.csv", "label", ["ISD-JIDD, q = 16", "Binary JIDD"], ber=3e-3)
    assert abs(isd - binary) < 0.35
    published = 3 + math.log(3.3e-2 / 3e-3) / math.log(3.3e-2 / 3.6e-4)
    assert abs(binary - published) < 0.35


def my_codebook():
    results = sim.read("codebooks.csv")
    for channel, low, high in ("awgn", -1.3, -0.7), ("rayleigh", 0.5, 1):
        mine, huawei = (
            results.select(codebook=name, channel=channel)[0].ebno_at(bler=1e-2).ebno_db
            for name in ("mine.m", "huawei")
        )
        assert low < huawei - mine < high
    assert Path("users.pdf").read_bytes().startswith(b"%PDF")


def how_many_users():
    twelve, fifteen = needed("users.csv", "codebook", ["design:12,6,4", "design:15,6,4"], bler=1e-2)
    assert twelve < 6 < fifteen


def grant_free():
    results = sim.read("sensors.csv")
    once, twice = (
        [results.select(transmissions=count, activity=share)[0].points[0] for share in (0.2, 0.5, 0.8)]
        for count in (1, 2)
    )
    assert once[0].bler < once[2].bler
    for single, repeated in zip(once, twice, strict=True):
        assert single.misses < single.block_errors / 10
        assert repeated.bler < single.bler / 10
        assert 1 < repeated.mean_transmissions < 1.5


def codec_with_qam():
    labels = "Polar, GF(16)", "Polar, binary", "5G LDPC", "Pre-transformed"
    *plain, pretransformed = needed("qam.csv", "label", labels, bler=3e-3)
    assert max(plain) - min(plain) < 0.3
    assert 0.3 < min(plain) - pretransformed < 0.8


def cluster():
    (curve,) = sim.read("tail.csv")
    assert curve.points[0].frame_errors >= 2 * 10
    assert (curve.points[-1].frames, curve.points[-1].frame_errors) == (2000 + 1000, 0)
    with open("table.csv", newline="") as table:
        assert [int(row["frames"]) for row in csv.DictReader(table)] == [each.frames for each in curve.points]
    assert len(sim.Study.load("repeat.toml")) >= 1


def ray_tracing():
    labels = "Street, 1 antenna", "Street, 2 antennas", "Street, 4 antennas", "Rayleigh, 4 antennas"
    one, two, four, rayleigh = needed("street.csv", "label", labels, bler=0.1)
    assert 3.3 < one - two < 4.3
    assert 2.7 < two - four < 3.7
    assert abs(four - rayleigh) < 0.6
    assert sim.read("street.csv")[0].points[-1].distinct_channels == 150
