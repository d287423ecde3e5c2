"""Polar codes from reliability sequences, and the warning about poor information positions."""

import numpy as np
import pytest
import scipy.io
from sionna.phy.fec.polar.utils import generate_5g_ranking

import nbpc_sionna as nb
from nbpc_sionna import sim
from nbpc_sionna.codes.polar import reliability

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

FIVE_G = reliability.sequence("5g").positions
ORDER = FIVE_G[FIVE_G < 64]


def positions(sequence, k=20, n=64, q=2, **options):
    return nb.PolarCode(k, n, q, None, reliability=sequence, **options).info_positions.tolist()


def spaced(values, gap=" "):
    return gap.join(map(str, values))


@pytest.mark.parametrize(("k", "n"), [(10, 32), (100, 256), (700, 1024)])
def test_5g_is_sionnas_ranking(k, n):
    assert positions("5G", k, n) == generate_5g_ranking(k, n)[1].tolist()


def test_a_sequence_is_read_from_either_end_in_any_layout(tmp_path):
    texts = [
        f"64\nawgn\n0.8\n{spaced(ORDER[::-1])}\n",
        f"1024\nawgn\n*\n{spaced(FIVE_G[::-1])}\n",
        spaced(ORDER + 1, "\n"),
        spaced(ORDER[::-1] + 1, "\r\n"),
        f"Q = [{spaced(ORDER, ', ')}]",
        "W;Q\n" + "\n".join(f"{rank};{position}" for rank, position in enumerate(ORDER)),
    ]
    sources = [ORDER, list(ORDER[::-1]), tmp_path / "q.mat"]
    scipy.io.savemat(sources[-1], {"Q": ORDER + 1.0, "N": 64})
    for number, text in enumerate(texts):
        sources.append(tmp_path / str(number))
        sources[-1].write_text(text)
    assert all(positions(source) == sorted(ORDER[-20:]) for source in sources)


def test_a_sequence_ranks_symbols_and_skips_those_that_are_not_sent():
    assert positions("5g", 80, 256, 16) == sorted(ORDER[-20:])
    assert positions("5g", 30, 48, rate_matching="shorten") == sorted(ORDER[ORDER < 48][-30:])
    assert positions("5g", 34, 48, rate_matching="puncture") == sorted(ORDER[ORDER >= 16][-34:])


@pytest.mark.parametrize(
    ("sequence", "options", "message"),
    [
        ("5g", {"n": 2048}, "1024 positions, but the mother code has 2048"),
        ("6g", {}, "'5g', a list or an existing file"),
        (ORDER[1:], {}, "power of two"),
        (np.linspace(0, 1, 64), {}, "give their argsort"),
        (np.argsort(FIVE_G), {}, "rank of each position"),
        (np.random.default_rng(0).permutation(1024), {}, "in either direction"),
        ("5g", {"pretransform": True}, "not both"),
        ("5g", {"info_positions": ORDER[-20:]}, "not both"),
    ],
)
def test_a_bad_sequence_is_named(sequence, options, message):
    with pytest.raises(ValueError, match=message):
        positions(sequence, **options)


@pytest.mark.parametrize("scheme", ["nb-polar", "polar-scan", "polar-separate"])
def test_a_study_takes_a_sequence_as_the_positions_that_it_gives(scheme, tmp_path):
    (tmp_path / "Order.pc").write_text(spaced(ORDER))
    (tmp_path / "study.toml").write_text('reliability = "Order.pc"')
    settings = {"scheme": scheme, "k": 20, "n": 64, "q": 2, "crc": None, "ebno": [3], "max_frames": 1}
    (curve,) = sim.run(sim.Study(info_positions=ORDER[-20:].tolist(), **settings))
    for given in (tmp_path / "Order.pc", "5G", ORDER.tolist(), spaced(ORDER, ",")):
        assert sim.run(sim.Study(reliability=given, **settings))[0].task == curve.task
    assert sim.run(sim.Study.load(tmp_path / "study.toml", **settings))[0].task == curve.task


@pytest.mark.parametrize(("count", "size", "q"), [(32, 64, 16), (64, 128, 2), (900, 1024, 2), (20, 256, 4)])
def test_useless_positions_get_a_warning_with_their_cause(count, size, q):
    order, levels, width = FIVE_G[size > FIVE_G], size.bit_length() - 1, q.bit_length() - 1
    mirrored = [int(f"{position:0{levels}b}"[::-1], 2) for position in order[-count:]]
    for wrong, cause in [(order[:count], "wrong end"), (mirrored, "bit-reversed")]:
        with pytest.warns(UserWarning, match=f"info_positions lose about .* dB.*{cause}"):
            code = nb.PolarCode(count * width, size * width, q, None, info_positions=wrong, trials=1)
    assert nb.PolarCode.from_config(code.get_config()) == code


@pytest.mark.parametrize("channel", ["awgn", "rayleigh"])
def test_sound_positions_get_no_warning(channel):
    for k, n, q in [(112, 256, 16), (30, 200, 4), (150, 200, 2), (60, 132, 64), (40, 140, 2)]:
        sound = nb.PolarCode(k, n, q, None, design_channel=channel, trials=500).info_positions
        nb.PolarCode(k, n, q, None, info_positions=sound)
    reed_muller = [position for position in range(128) if position.bit_count() >= 4]
    assert len(nb.PolarCode(64, 128, 2, None, info_positions=reed_muller).info_positions) == 64
