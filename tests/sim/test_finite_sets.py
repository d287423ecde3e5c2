"""Campaigns on a finite set of channels, and intervals where frames are not alike."""

import dataclasses
import itertools
import json

import numpy as np
import pytest
from scipy import stats
from sionna.phy.channel import CIRDataset

import nbpc_sionna as nb
from nbpc_sionna import cli, sim
from nbpc_sionna.channels import examples, make_channel
from nbpc_sionna.channels.examples import NumberedExamples
from nbpc_sionna.sim.results.tally import tally

BOOK = nb.Codebook.named("huawei")


def example(number, users=6):
    """Its first user's gain has the number as its real part."""
    return (number + 1j * np.arange(1, users + 1)).reshape(1, 1, users, 1, 1, 1), np.zeros([1, users, 1])


def numbers(taken):
    return [int(gains.real.flat[0]) for gains, _ in taken]


def frames_of(read, first, count, batch_size, per_draw=1, transmissions=1, seed=0):
    """[frame, transmission, example], from a process that starts at this frame."""
    source, batches = NumberedExamples(read, per_draw, np.complex64), []
    for frame in range(first, first + count, batch_size):
        source.go_to(seed, frame, transmissions)
        taken = [numbers(source.take(batch_size, None)) for _ in range(transmissions)]
        batches.append(np.reshape(taken, [transmissions, batch_size, per_draw]).swapaxes(0, 1))
    return np.concatenate(batches), source


GENERATORS = {
    "finite": lambda: map(example, range(20)),
    "shuffles itself": lambda: map(example, np.random.default_rng().permutation(20)),
    "endless": lambda: map(example, itertools.count()),
    "cycles": lambda: map(example, itertools.cycle(range(20))),
}


@pytest.fixture(autouse=True)
def short_read_ahead(monkeypatch):
    monkeypatch.setattr(examples, "_MOST_HELD", 50)


@pytest.mark.filterwarnings("ignore:this CIRDataset is endless")
@pytest.mark.parametrize("name", GENERATORS)
@pytest.mark.parametrize("shape", [(1, 1), (3, 2), (6, 4)])
def test_a_frames_examples_depend_on_its_number_alone(name, shape):
    whole, _ = frames_of(GENERATORS[name], 0, 60, 60, *shape)
    np.testing.assert_array_equal(frames_of(GENERATORS[name], 25, 35, 7, *shape)[0], whole[25:])


def test_each_pass_takes_each_example_once_in_a_new_order():
    passes = frames_of(GENERATORS["finite"], 0, 60, 12)[0].reshape(3, 20)
    np.testing.assert_array_equal(np.sort(passes), np.tile(np.arange(20), [3, 1]))
    assert len({tuple(each) for each in passes} | {tuple(range(20))}) == 4


def test_generators_that_are_endless_or_random_count_what_they_gave():
    random = np.random.default_rng(0)
    pool = random.normal(size=30)

    def recombined():
        while True:
            yield random.choice(pool, 6, replace=False).reshape(1, 1, 6, 1, 1, 1), np.zeros([1, 6, 1])

    for read, links in ((GENERATORS["endless"], 1200), (GENERATORS["cycles"], 120), (recombined, 30)):
        with pytest.warns(UserWarning, match="only if that order is random"):
            assert frames_of(read, 100, 100, 50)[1].distinct.count == pytest.approx(links)
    new_in_each_pass = lambda: map(example, random.normal(size=20))  # noqa: E731
    assert frames_of(new_in_each_pass, 0, 200, 50)[1].distinct.count == 1200


def test_a_campaign_goes_on_where_it_stopped_and_keeps_the_size_of_the_set(tmp_path, capsys):
    """Frames on the one dead channel of 20 are lost, and no others."""

    def drops():
        for index in range(20):
            gains = np.exp(1j * (index + np.arange(6) / 7)) * (1e-6 if index == 0 else 1)
            yield gains.reshape(1, 1, 6, 1, 1, 1), np.zeros([1, 6, 1])

    link = nb.Link(nb.NoCode(8), nb.Codebook.named("oma:6,4"), CIRDataset(drops, 4, 1, 1, 6, 1, 1, 1))
    path = tmp_path / "counts.csv"
    for frames, batch_size in ((7, 4), (13, 3), (20, 4), (200, 50)):
        study = sim.Study(link=link, label="drops", ebno=30, max_frames=frames, batch_size=batch_size)
        (point,) = sim.run(study, path)[0].points
        assert point.distinct_channels == min(frames, 20)
        assert frames < 20 or point.frame_errors == frames // 20
    (curve,) = sim.read(path)
    assert curve.points[0].interval("fer") == point.interval("fer")
    assert point.interval("fer")[1] > stats.binomtest(1, 20).proportion_ci().high
    assert list(curve.to_arrays(per_user=True)["distinct_channels"]) == [20] * 6
    cli.main(["show", str(path)])
    assert "20 distinct channels" in capsys.readouterr().out
    cli.main(["show", str(path), "--json"])
    shown = json.loads(capsys.readouterr().out)
    assert (shown["distinct_channels"], *shown["bler_interval"]) == (20, *point.interval("bler"))


@pytest.mark.parametrize(("size", "expected"), [(1, None), (30, 5), (10**9, None)])
def test_a_function_that_picks_from_a_set_is_found_out(size, expected):
    random = np.random.default_rng(0)

    def model(count, *_):
        gains = np.exp(1j * random.integers(size, size=count)).reshape(-1, 1, 1, 1, 1, 1, 1)
        return gains.astype(np.complex64), np.zeros([count, 1, 1, 1], np.float32)

    source = make_channel(nb.ChannelOptions(model), BOOK, 4, "single").source
    source.go_to(0, 0, 1, is_new_point=True)
    source(100)
    assert source.distinct_channels(100, 1) == expected


def counted(errors, sent=True):
    return tally(0.0, 1, errors, errors == 0, np.ones(len(errors)), sent)


@pytest.mark.parametrize(("drops", "frames"), [(20, 2000), (20, 30), (300, 600)])
@pytest.mark.parametrize("at_random", [False, True])
def test_intervals_cover_the_rate_of_the_channel_that_the_set_came_from(drops, frames, at_random):
    random, covered, naive = np.random.default_rng(0), [], []
    for _ in range(300):
        picks = random.integers(drops, size=frames) if at_random else np.arange(frames) % drops
        point = counted(random.random([frames, 6]) < random.beta(0.1, 0.9, [drops, 1])[picks])
        for results, channels in ((covered, len(set(picks))), (naive, None)):
            low, high = dataclasses.replace(point, distinct_channels=channels).interval("bler")
            results.append(low <= 0.1 <= high)
    assert np.mean(covered) > 0.94
    assert frames < 2000 or np.mean(naive) < 0.4


def test_few_senders_narrow_the_bound_of_a_point_without_errors():
    sent = np.random.default_rng(0).random([10_000, 24]) < 0.002
    point = counted(np.zeros(sent.shape, int), sent)
    assert 3.6 < point.interval("bler")[1] * point.sent_blocks < 3.7 * 2.2


@pytest.mark.parametrize(
    ("users", "activity", "load"), [(6, 0.05, 1), (6, 0.05, 3), (24, 0.01, 2), (24, 0.05, 5)]
)
@pytest.mark.parametrize("bad_frames", [1, 3.5, 20])
def test_coverage_at_low_activity_if_only_busy_frames_fail(users, activity, load, bad_frames):
    """A frame with at least `load` senders may lose all its blocks."""
    random, frames, senders = np.random.default_rng(1), 20_000, np.arange(users + 1)
    shares = stats.binom.pmf(senders, users, activity)
    chance = (senders >= load) * bad_frames / (frames * shares[load:].sum())
    true, covered = np.sum(shares * chance * senders) / (users * activity), []
    for _ in range(300):
        counts = random.multinomial(frames, shares)
        bad = random.binomial(counts, chance)
        point = sim.Point(
            ebno_db=0,
            frames=frames,
            frame_errors=bad.sum(),
            silent_blocks=frames * users - counts @ senders,
            user_block_errors=(bad @ senders, *[0] * (users - 1)),
            block_errors_squared=bad @ senders**2,
        )
        low, high = point.interval("bler")
        covered.append(low <= true <= high)
    assert np.mean(covered) > 0.94
