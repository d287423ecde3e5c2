"""A ChannelSet and a FlatFading in links and campaigns, on both ways of running."""

import dataclasses
import json
import subprocess
import sys

import keras
import numpy as np
import pytest
import tensorflow as tf
from pages import code_blocks
from scipy import special
from sionna.phy.channel import RayleighBlockFading, cir_to_ofdm_channel, subcarrier_frequencies, tr38901

import nbpc_sionna as nb
from nbpc_sionna import cli, sim
from nbpc_sionna.core.grid import Grid
from nbpc_sionna.core.sets import SetOnGrid

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

BOOK, CODE = nb.Codebook.named("huawei"), nb.PolarCode(k=16, n=64, trials=1000)
SMALL = {"k": 16, "n": 64, "design_trials": 1000, "max_errors": None}
UNCODED = {"code": "none", "k": 32, "codebook": "bpsk", "max_errors": None}
STREAMS = ("auto", "sionna")


def normal(rng, shape):
    return rng.normal(0, 0.5**0.5, (*shape, 2)) @ [1, 1j]


def paths(examples, users=1, antennas=1, steps=1):
    rng = np.random.default_rng(0)
    a = normal(rng, (examples, 1, antennas, users, 1, 3, 1)) / 3**0.5
    a = a * np.exp(0.02j * rng.normal(size=a.shape) * np.arange(steps))
    return nb.ChannelSet(a, rng.uniform(0, 5e-7, (examples, 1, users, 3)))


def responses(channels, width=48):
    return nb.ChannelSet(h=cir_to_ofdm_channel(subcarrier_frequencies(width, 30e3), channels.a, channels.tau))


def point(output=None, **settings):
    return sim.run(sim.Study(**settings), output)[0].points[0]


def counts(point):
    return dataclasses.replace(point, seconds=0)


def bpsk_ber(powers, ebno_db):
    return np.mean(special.erfc(np.sqrt(np.asarray(powers) * 10 ** (ebno_db / 10)))) / 2


def agrees(point, ber):
    low, high = dataclasses.replace(point, distinct_channels=None).interval("ber", 0.999)
    return low < ber < high and high < 1.35 * low


@pytest.mark.parametrize("stream", STREAMS)
def test_own_fading_meets_its_closed_form(stream):
    """One of two antennas is blocked, and the other is weak or strong."""

    def law(rng, shape):
        return np.sqrt(rng.choice([0.2, 3.8], (shape[0], 1, 1, shape[3], 1))) * np.reshape(
            [1j, 0], (2, 1, 1, 1)
        )

    settings = {
        "channel": nb.FlatFading(law),
        "label": "law",
        "antennas": 2,
        "coherence": 5,
        "stream": stream,
    }
    assert agrees(point(**UNCODED, **settings, ebno=5, max_frames=2000), bpsk_ber([0.2, 3.8], 5))


@pytest.mark.parametrize("stream", STREAMS)
def test_a_set_meets_its_closed_form(stream):
    h = normal(np.random.default_rng(1), (200, 2, 32))
    channels = nb.ChannelSet(h=h, axes="example antenna subcarrier")
    counted = point(**UNCODED, channel=channels, ebno=0, max_frames=2000, stream=stream)
    assert agrees(counted, bpsk_ber(np.sum(np.abs(h) ** 2, 1), 0))
    assert counted.distinct_channels == 200


@pytest.mark.parametrize(
    "link",
    [
        {"channel": nb.FlatFading(normal), "label": "mine", "transmissions": 2, "activity": 0.8},
        {"channel": paths(100), "estimation": "lmmse", "transmissions": 2},
    ],
)
def test_counts_depend_on_neither_batches_nor_threads_nor_resuming(link, tmp_path, monkeypatch):
    whole = point(**SMALL, **link, ebno=2, max_frames=700)
    monkeypatch.setenv("TF_NUM_INTRAOP_THREADS", "1")
    point(tmp_path / "r.csv", **SMALL, **link, ebno=2, max_frames=301, batch_size=7)
    resumed = point(tmp_path / "r.csv", **SMALL, **link, ebno=2, max_frames=700, batch_size=50)
    assert whole.block_errors > 20 and counts(resumed) == counts(whole)


def test_a_link_with_own_fading_follows_its_seed_and_takes_the_gains():
    def law(rng, shape):
        return np.exp(2j * np.pi * rng.random((shape[0], 1, 6, 1, 1)))

    link = nb.Link(CODE, BOOK, nb.FlatFading(law))
    first, again, other = (link.run(20, 0.0, seed=seed).decoded for seed in ([0, 1], [0, 1], [0, 2]))
    assert np.array_equal(first, again) and not np.array_equal(first, other)
    h = np.asarray(
        nb.SCMAChannel(link.transmitter, nb.FlatFading(law))(tf.zeros([3, 6, 32, 4], "complex64"), 0.0)[1]
    )
    assert np.allclose(np.abs(h), 1) and (h == h[..., :1, :1]).all() and len(np.unique(h)) == 18


@pytest.mark.parametrize(
    ("law", "message"),
    [
        (lambda rng, shape: 1.0, "must return the shape"),
        (lambda rng, shape: np.ones((1, *shape[1:])), "any length but the first"),
        (lambda rng, shape: None, "must return numbers"),
        (lambda rng, shape: np.full(shape, np.nan), "not finite"),
        (lambda rng, shape: np.full(shape, 1e200), "not finite"),
    ],
)
def test_wrong_gains_are_refused(law, message):
    with pytest.raises((TypeError, ValueError), match=message):
        nb.Link(CODE, BOOK, nb.FlatFading(law))
    with pytest.raises((TypeError, ValueError), match=message):
        point(**SMALL, channel=nb.FlatFading(law), label="wrong", ebno=0, max_frames=10)


@pytest.mark.parametrize(
    ("channel", "message"),
    [
        (nb.FlatFading(lambda rng, shape: normal(rng, shape) * 2**0.5), "mean power of about 2"),
        (nb.FlatFading(lambda rng, shape: normal(np.random, shape)), "from rng"),
        (nb.ChannelSet([1e-4], [0]), "mean gain of about -80 dB"),
        (nb.ChannelSet([[1], [0], [1j]], [0], axes="example path"), "1 of this ChannelSet's 3 links have no"),
    ],
)
def test_doubtful_channels_give_a_warning(channel, message):
    with pytest.warns(UserWarning, match=message):
        point(**SMALL, channel=channel, label="doubtful", ebno=0, max_frames=10)


@pytest.mark.parametrize(
    ("channel", "options", "message"),
    [
        (nb.FlatFading(normal), {}, "needs a label"),
        (nb.FlatFading(normal), {"estimation": "ls"}, "no effect on the channel 'FlatFading'"),
        (paths(6), {"speed": 3}, "no effect on the channel 'ChannelSet'"),
        (paths(6), {"antennas": 2}, "antennas=2 does not fit"),
        (paths(6, steps=2), {}, "1 or at least 3 time steps"),
        (nb.ChannelSet(h=np.ones(48)), {"prbs": 5}, "60 subcarriers, which is more"),
        (nb.ChannelSet(paths(6, steps=3).a, paths(6).tau, sampling_frequency=15e3), {}, "15000 time steps"),
        ("missing.npz", {}, "neither a name nor an existing file"),
    ],
)
def test_a_link_that_does_not_fit_its_channel_is_refused(channel, options, message):
    with pytest.raises(ValueError, match=message):
        point(**SMALL, channel=channel, **options, ebno=0, max_frames=1)


def test_frames_take_each_link_once_in_a_pass_and_whole_examples_if_they_fit():
    def pool(channels):
        return SetOnGrid(Grid(nb.ChannelOptions(channels), BOOK, 32))

    single = pool(paths(15, users=4))
    picks = single.picks(7, 0, 20, 0)
    assert np.array_equal(np.sort(picks.reshape(2, 60)), [range(60)] * 2)
    assert np.array_equal(single.picks(7, 13, 7, 0), picks[13:])
    assert not np.array_equal(single.picks(7, 0, 20, 1), picks)
    whole = pool(paths(5, users=6))
    assert np.array_equal(np.sort(whole.picks(7, 0, 5, 0), 0), np.arange(30).reshape(5, 6))
    doubled = nb.ChannelSet(*(np.tile(each.T, 2).T for each in (paths(60).a, paths(60).tau)))
    sets = single, whole, pool(doubled), pool(paths(1, users=6))
    assert [each.distinct_channels(1000, 1) for each in sets] == [10, 5, 10, None]


@pytest.mark.parametrize("form", [lambda each: each, responses], ids=["paths", "responses"])
def test_a_layer_applies_sionnas_response_of_the_examples(form):
    channels, transmitter = paths(4, users=6, antennas=2, steps=5), nb.Transmitter(CODE, BOOK)
    h = nb.SCMAChannel(transmitter, form(channels))(tf.zeros([4, 6, 32, 4], "complex64"), 0.0)[1]
    expected = responses(channels).h.reshape(4, 2, 6, -1)[..., :128]
    distances = np.abs(np.reshape(h, [4, 1, 2, 6, 128]) - expected).max((2, 3, 4))
    assert distances.min(0).max() < 1e-4


@pytest.mark.parametrize(("estimation", "ebno"), [("perfect", 6), ("ls", 11), ("lmmse", 9), ("iterative", 8)])
def test_paths_and_responses_agree_on_both_ways_of_running(estimation, ebno):
    channels = paths(3000, steps=6)
    settings = SMALL | {"estimation": estimation, "ebno": ebno, "max_frames": 500, "normalize": True}
    ways = [(channels, "auto"), (responses(channels), "auto")]
    ways.append((ways[estimation in ("ls", "iterative")][0], "sionna"))
    intervals = [
        point(**settings, channel=each, stream=stream).interval("bler", 0.99) for each, stream in ways
    ]
    lows, highs = zip(*intervals, strict=True)
    assert 0 < max(lows) < min(highs) < 0.9


def test_content_is_the_identity_and_the_command_needs_no_tensorflow(tmp_path, capsys):
    channels, output = paths(60), tmp_path / "r.csv"
    channels.save(tmp_path / "Site.MAT")
    (tmp_path / "s.toml").write_text('channel = "Site.MAT"\nestimation = "ls"\nebno = 3\nmax_frames = 300')
    script = "import sys, nbpc_sionna.cli as c; c.main(sys.argv[1:]); assert 'tensorflow' not in sys.modules"
    subprocess.run([sys.executable, "-c", script, "run", tmp_path / "s.toml", "-o", output], check=True)
    (stored,) = sim.read(output)
    assert stored.options["channel"] == "Site.MAT" and stored.points[0].distinct_channels == 10
    tasks = [
        sim.run(sim.Study(channel=each, estimation="ls", ebno=3, max_frames=1))[0].task
        for each in (channels, paths(61))
    ]
    assert tasks[0] == stored.task != tasks[1]
    flags = [
        "--channel",
        str(tmp_path / "Site.MAT"),
        "--estimation",
        "ls",
        "--ebno",
        "3",
        "--max-frames",
        "1",
    ]
    assert cli.main(["simulate", *flags, "--json"]) == 0
    assert stored.task in capsys.readouterr().out


def test_a_stored_link_holds_its_set():
    link = nb.Link(CODE, BOOK, paths(12))
    config = json.loads(json.dumps(keras.saving.serialize_keras_object(link)))
    assert keras.saving.deserialize_keras_object(config).spec == link.spec


def test_a_drawn_set_has_its_models_statistics():
    channels = nb.ChannelSet.draw("tdl-a", 1000, speed=100, symbols=4, delay_spread=3e-7)
    model = tr38901.TDL("A", 3e-7, 3.5e9)
    assert channels.gains.shape == (1000, 1, 1, 23, 4) and channels.sampling_frequency == 30e3
    assert np.allclose(channels.delays, model.delays)
    assert np.allclose(np.mean(np.abs(channels.gains) ** 2, (0, 1, 2, 4)), model.mean_powers, rtol=0.15)
    first, last = channels.gains[..., 0], channels.gains[..., 3]
    jakes = special.j0(2 * np.pi * 100 / 299792458 * 3.5e9 * 3 / 30e3)
    assert abs(np.vdot(first, last) / np.vdot(first, first) - jakes) < 0.02


def test_a_drawn_set_follows_its_seed_and_keeps_a_models_users_together():
    model = RayleighBlockFading(1, 2, 6, 1)
    first, again, other = (nb.ChannelSet.draw(model, 300, seed=seed) for seed in (0, 0, 1))
    assert first == again != other and first.gains.shape == (300, 6, 2, 1, 1)
    assert len(np.unique(first.gains)) == first.gains.size
    direct = nb.ChannelSet.draw("cdl-d", 200).gains[:, 0, 0, 0]
    assert abs(direct.mean()) < 0.2 * np.abs(direct).mean()  # each user has a phase of its own
    with pytest.raises(ValueError, match="estimation has no effect on the paths"):
        nb.ChannelSet.draw("umi", 10, estimation="ls")


def test_the_manuals_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in code_blocks("docs/channel-sets.md", "python"):
        exec(block, names)
    assert nb.ChannelSet.load("umi.npz").gains.shape[:3] == (600, 1, 2)
    assert names["results"][0].label == "Weibull 3"
