"""Block fading, TDL and CDL in the native pass, against Sionna's own models, closed forms and `Link.run`."""

import subprocess
import sys

import numpy as np
import pytest
import tensorflow as tf
from scipy import special, stats
from sim.standin import counts
from sionna.phy.channel import cir_to_ofdm_channel, subcarrier_frequencies

import nbpc_sionna as nb
from nbpc_sionna import arrays, sim
from nbpc_sionna.channels.fading import faded
from nbpc_sionna.channels.named import named_model
from nbpc_sionna.channels.seeding import seeded
from nbpc_sionna.channels.sionna_internals import overriding
from nbpc_sionna.core.grid import Grid
from nbpc_sionna.core.sets import SetOnGrid
from nbpc_sionna.native import library
from nbpc_sionna.native.channel_stage import ChannelStage, Place
from nbpc_sionna.sim.studies.axes import Axes
from nbpc_sionna.sim.studies.identity import task_hash
from nbpc_sionna.sim.studies.plan import make_plan
from nbpc_sionna.spec import energy, tr38901
from nbpc_sionna.spec.channel_set import ChannelSet

SMALL = {"k": 10, "n": 32, "q": 4, "crc": "CRC6"}
QPSK, HUAWEI = nb.Codebook.named("qpsk"), nb.Codebook.named("huawei")
SYMBOLS, WIDTH, SPACING = 3, 32, 30e3
FAST = {"speed": 500, "delay_spread": 2e-6}  # the channel changes much over even this small grid


def arrival(options, frames, book=QPSK, no=0.0, sending=None, first_frame=0):
    codewords = options.codewords(book)
    spec = nb.LinkSpec(nb.NoCode(codewords * book.label_bits), book, options)
    x = np.zeros([frames, book.num_users, codewords, book.num_resources], np.complex64)
    return ChannelStage(spec)(Place(7, first_frame), x, np.float32(no), sending)


def on_grid(model, **options):
    return nb.ChannelOptions(model, **{"symbols": SYMBOLS, "subcarriers": WIDTH} | options)


def ours(options, frames):
    """[frame, A, symbol, subcarrier]"""
    return (
        arrival(options, frames)[0].h.reshape(frames, options.antennas, options.symbols, -1).astype(complex)
    )


def sionnas(options, frames):
    with seeded([1, 2]), overriding(correct_doppler=True, separate_users=True):
        gains, delays = named_model(options, 1, "single")(frames, SYMBOLS, SPACING)
        gains = faded(options, gains[:, 0, :, :, 0])[:, None, :, :, None]
    h = cir_to_ofdm_channel(subcarrier_frequencies(WIDTH, SPACING), gains, delays, options.normalize)
    return np.asarray(h, complex)[:, 0, :, 0, 0]


def assert_same_means(first, second):
    """Of samples [frame, ...], within 4.5 standard errors."""
    error = np.sqrt(first.var(0) / len(first) + second.var(0) / len(second))
    assert np.all(abs(first.mean(0) - second.mean(0)) <= 4.5 * error + 1e-4)


@pytest.mark.parametrize(
    "options",
    [
        on_grid("tdl-c", antennas=3, antenna_correlation=0.6, **FAST),
        on_grid("tdl-e", antennas=2, normalize=True, **FAST),
        on_grid("cdl-c", antennas=3, **FAST),
        on_grid("cdl-b", antennas=3, downlink=True, **FAST),
        on_grid("cdl-d", antennas=2, **FAST),
        on_grid("block-rician", antennas=2, k_factor_db=3, antenna_correlation=0.5),
        on_grid("block-nakagami", antennas=2, nakagami_m=0.6),
    ],
    ids=lambda options: options.model,
)
def test_its_statistics_are_those_of_sionnas_model(options):
    both = ours(options, 4000), sionnas(options, 1000)

    def power_over_delay(h):
        return np.mean(abs(np.fft.ifft(h * np.hanning(WIDTH))) ** 2, (1, 2))

    def correlations(h):
        """With every other antenna, symbol and subcarrier, alone and together."""
        products = h * h[:, :1, :1, :1].conj()
        return np.stack([products.real, products.imag], 1)[..., ::3]

    for statistic in (power_over_delay, correlations, lambda h: h.real[..., 0]):
        assert_same_means(*map(statistic, both))
    for feature in (lambda h: h[:, 0, 0, 0], lambda h: h[:, 0, 1, 0] - h[:, -1, 0, 5]):
        assert stats.ks_2samp(*(abs(feature(h)) for h in both)).pvalue > 1e-3


@pytest.mark.parametrize("model", ["tdl-a", "tdl-d", "cdl-a", "cdl-e"])
@pytest.mark.parametrize("speed", [40, 400])  # between a few nodes, and at every symbol
def test_correlation_in_time_and_frequency_meets_its_closed_form(model, speed):
    options = on_grid(
        model, speed=speed, delay_spread=1e-6, symbols=14, subcarriers=9, cyclic_prefix_length=3
    )
    h, paths = ours(options, 4000)[:, 0], tr38901.profile(options)
    phase = 2 * np.pi * speed / 299792458 * 3.5e9 * np.arange(14)[:, None] * (1 + 3 / 9) / SPACING
    if model.startswith("tdl"):  # Jakes' spectrum, and a line of sight at 45 degrees to the motion
        is_direct = np.arange(len(paths.powers)) < paths.line_of_sight
        in_time = np.where(is_direct, np.exp(1j * phase / np.sqrt(2)), special.j0(phase))
    else:  # the mean over the motion's azimuth and zenith, both of which are uniform
        heights = np.cos(paths.angles[:, 3, :1] + paths.angles[:, 3, 1:] * tr38901.RAY_OFFSETS)
        in_time = np.prod([special.j0(phase[..., None] * (1 + s * heights) / 2) for s in (1, -1)], 0).mean(-1)
    expected = in_time * paths.powers @ np.exp(-2j * np.pi * np.outer(paths.delays, np.arange(9) * SPACING))
    assert abs(np.mean(h * h[:, :1, :1].conj(), 0) - expected).max() < 0.06


@pytest.mark.parametrize("model", ["tdl-d", "cdl-d", "block-rayleigh"])
def test_users_fade_independently_but_for_a_downlink(model):
    def correlation(**options):
        h = arrival(on_grid(model, **options), 2000, HUAWEI)[0].h[:, 0, :, 0, 0]
        first, second, _ = np.flatnonzero(HUAWEI.graph[0])
        return abs(np.mean(h[:, first] * h[:, second].conj()))

    assert correlation() < 0.07 and correlation(downlink=True) > 0.9


@pytest.mark.parametrize("model", ["tdl-d", "cdl-c"])
def test_a_frame_depends_on_neither_its_call_nor_the_instruction_set(model, monkeypatch):
    options = on_grid(model, antennas=3, speed=30, subcarriers=42, estimation="lmmse", normalize=True)
    expected = arrival(options, 9, HUAWEI, 0.1)[1].signal
    for instructions in library.instruction_sets():
        monkeypatch.setenv("NBPC_SIMD", instructions)
        found = arrival(options, 4, HUAWEI, 0.1, first_frame=5)[1].signal
        np.testing.assert_allclose(found.y, expected.y[5:], atol=1e-4)
        np.testing.assert_allclose(found.h, expected.h[5:], atol=1e-3)


@pytest.mark.parametrize(
    "options",
    [
        {"estimation": "ls", "pilots": "staggered", "placement": "spread"},
        {"estimation": "lmmse", "pilots": "half"},
        {"estimation": "lmmse", "downlink": True, "power_spread_db": 5},
    ],
)
def test_each_users_estimate_errs_as_much_as_the_receiver_is_told(options):
    grid = {"symbols": 7, "subcarriers": 36, "antennas": 2, "user_powers_db": range(0, 12, 2)}
    true, estimated = arrival(on_grid("tdl-c", speed=20, **grid, **options), 500, HUAWEI, 0.3)
    used = HUAWEI.graph.T[:, None]
    errors, told = (
        np.sum(each * used, (0, 1, 3, 4))
        for each in (abs(estimated.signal.h - true.h) ** 2, estimated.signal.err_var)
    )
    np.testing.assert_allclose(errors, told, rtol=0.1)


@pytest.mark.parametrize(
    ("as_responses", "steps"), [(False, 1), (False, SYMBOLS), (True, 1), (True, SYMBOLS)]
)
def test_a_frame_meets_the_examples_that_it_picks_from_a_set(as_responses, steps):
    random, width = np.random.default_rng(0), 21
    gains = random.normal(size=(9, 1, 2, 1, 1, 5, steps, 2)) @ [0.3, 0.3j]
    delays = random.uniform(0, 1e-5, (9, 1, 2, 1, 1, 5))
    phases = np.exp(-2j * np.pi * delays[..., None] * (np.arange(width) - width // 2) * SPACING)
    responses = np.swapaxes(gains, -1, -2) @ phases
    channels = ChannelSet(h=responses) if as_responses else ChannelSet(a=gains, tau=delays)
    options = on_grid(channels, subcarriers=width, normalize=True)
    picks = SetOnGrid(Grid(options, QPSK, SYMBOLS * width)).picks(7, 0, 20, 0)[:, 0]
    expected = np.broadcast_to(responses[picks, 0, :, 0, 0], (20, 2, SYMBOLS, width))
    rms = np.sqrt(np.mean(abs(expected) ** 2, (1, 2, 3), keepdims=True))
    np.testing.assert_allclose(ours(options, 20), expected / rms, atol=1e-4)


def test_the_pilots_tell_who_is_silent():
    sending = np.random.default_rng(0).random((200, 6)) < 0.5
    options = on_grid("cdl-c", subcarriers=48, estimation="lmmse", antennas=2)
    assert np.mean((arrival(options, 200, HUAWEI, 0.1, sending)[1].presence > 0) == sending) > 0.99


@pytest.mark.parametrize(
    ("ebno_db", "options"),
    [
        (6, {"channel": "cdl-c", "antennas": 2, "speed": 30, "estimation": "ls", "power_spread_db": 3}),
        (3, {"channel": "tdl-d", "estimation": "iterative", "activity": 0.6, "transmissions": 2}),
    ],
)
def test_rates_task_and_axes_agree_with_those_of_the_link(ebno_db, options):
    settings = SMALL | options | {"subcarriers": 24, "cyclic_prefix_length": 2, "ebno": ebno_db}
    link, spec = (make_plan(settings | {"stream": stream}).runnable() for stream in ("sionna", "auto"))
    assert spec == link.spec and (task_hash(spec), Axes.of(spec, "snr")) == (
        task_hash(link),
        Axes.of(link, "snr"),
    )
    assert energy.energy_of(spec) == pytest.approx(float(link.noise_variance(0)))
    batch = tf.nest.map_structure(np.asarray, link.run(1024, ebno_db, seed=[0, 1]))
    (point,) = sim.run(sim.Study(**settings, max_errors=None, max_frames=4096))[0].points
    wrong = np.any(batch.bits != batch.decoded, axis=2) | (getattr(batch, "sent", True) & ~batch.crc_ok)
    for theirs, mine in ((wrong.sum(1), point.block_errors), (batch.iterations, point.iterations)):
        assert (
            mine > 500
            and abs(theirs.mean() - mine / 4096) < 3.5 * theirs.std() * (1 / 1024 + 1 / 4096) ** 0.5
        )


def test_around_a_decoder_of_the_users_own_it_meets_the_same_frames():
    def decode(logits):
        bits, passed, posterior = arrays.decode(code, logits, return_crc_status=True, soft_output=True)
        return bits, posterior - logits, passed

    code, channel = nb.PolarCode(10, 32, 2, "CRC6"), nb.ChannelOptions("cdl-a", estimation="iterative")
    once = nb.ReceiverOptions(iterations=1, list_from=1, one_path_first=False)
    specs = [
        nb.LinkSpec(code, QPSK, channel, once, transmissions=2, **own)
        for own in ({}, {"decoder": decode, "compilable": False})
    ]
    whole, staged = (
        sim.run(sim.Study(link=spec, label="mine", ebno=6, max_errors=None, max_frames=300))[0].points[0]
        for spec in specs
    )
    assert whole.block_errors > 10 and abs(staged.block_errors - whole.block_errors) <= 1
    assert whole.retransmissions > 50 and abs(staged.retransmissions - whole.retransmissions) <= 1


PINNED = {
    "block-rayleigh": [43.95 + 95.35j, -6.48 + 1.63j, 28.44 + 91.42j],
    "tdl-d": [-137.96 + 1.30j, -6.48 + 1.63j, -181.77 + 26.50j],
    "cdl-e": [-148.14 + 18.84j, -6.48 + 1.63j, -184.92 + 50.01j],
}


@pytest.mark.parametrize("model", PINNED)
def test_the_stream_is_pinned(model):
    """Stored counts name their frames by seed and number."""
    motion = {} if "block" in model else {"speed": 100}
    options = on_grid(model, antennas=2, subcarriers=24, estimation="ls", power_spread_db=3, **motion)
    true, estimated = arrival(options, 2, HUAWEI, 0.5)
    found = [np.sum(each) for each in (true.h, true.y, estimated.signal.h)]
    np.testing.assert_allclose(found, PINNED[model], atol=0.02)


def test_counts_depend_on_neither_threads_nor_batches(monkeypatch):
    link = SMALL | {"channel": "tdl-a", "estimation": "iterative", "activity": 0.7, "transmissions": 2}
    settings = {"ebno": 8, "max_errors": None, "max_frames": 200}
    expected = sim.run(sim.Study(**link, **settings))
    monkeypatch.setenv("TF_NUM_INTRAOP_THREADS", "1")
    assert counts(sim.run(sim.Study(**link, **settings, batch_size=7))) == counts(expected)


def test_it_imports_no_tensorflow_and_warns_of_a_fast_channel():
    program = (
        "import sys; from nbpc_sionna import sim\n"
        "curves = [{'channel': 'block-rayleigh', 'estimation': 'ls'}, {'channel': 'cdl-c', 'speed': 300},\n"
        "    {'channel': 'tdl-c', 'estimation': 'iterative', 'speed': 3}]\n"
        "sim.run(sim.Study(k=24, n=64, ebno=20, max_frames=8, curves=curves))\n"
        "assert not {'tensorflow', 'keras', 'sionna'} & set(sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", program], check=True, capture_output=True, text=True)
    assert done.stderr.count("changes so fast") == 1 and "cdl-c" in done.stderr


def test_a_point_that_a_link_began_at_an_snr_goes_on_in_the_native_pass(tmp_path):
    link = {"code": "ldpc-5g", "k": 24, "n": 64, "channel": "block-rayleigh", "estimation": "ls", "snr": 3}
    for stream, frames in (("sionna", 8), ("auto", 16)):
        study = sim.Study(**link, stream=stream, max_errors=None, max_frames=frames, batch_size=8)
        (curve,) = sim.run(study, tmp_path / "r.csv")
    assert [(point.snr_db, point.frames) for point in curve.points] == [(3, 16)]


def test_a_grid_too_large_to_estimate_is_refused_before_any_frame():
    channel = nb.ChannelOptions("tdl-c", speed=300, estimation="lmmse", prbs=30, symbols=280)
    with pytest.raises(ValueError, match="use fewer symbols"):
        sim.run(sim.Study(link=nb.LinkSpec(nb.NoCode(64), nb.Codebook.named("huawei"), channel), ebno=1))
