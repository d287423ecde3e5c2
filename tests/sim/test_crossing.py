"""The interval of a crossing holds the true one, however far apart the points are."""

import dataclasses

import numpy as np
import pytest
from scipy import optimize, stats

from nbpc_sionna import analysis, sim
from nbpc_sionna.sim.results.bounds import Bound


def waterfall(db):
    return stats.norm.sf((db - 2) / 0.55)


BLER = {
    "waterfall": waterfall,
    "floor": lambda db: min(waterfall(db) + 2e-3 * 10 ** (-db / 4), 1),
    "uncoded": lambda db: 1 - stats.norm.cdf(np.sqrt(2 * 10 ** ((db + 4) / 10))) ** 100,
    "fading": lambda db: -np.expm1(-(10 ** (-0.8 * db))),
}


def point(random, rate, ebno_db, errors):
    frames = int(errors / rate) + 1
    wrong = int(random.binomial(frames, rate))
    counts = dict.fromkeys(("frame_errors", "block_errors_squared", "bit_errors_squared"), wrong)
    by_user = {"user_block_errors": (wrong,), "user_bit_errors": (wrong,)}
    return sim.Point(ebno_db=ebno_db, block_bits=1, frames=frames, **counts, **by_user)


def walked(random, shape, step, errors, target):
    """From a random start to the first point below the target, or to the one after."""
    first, points, beyond = random.uniform(-step, 0), [], random.integers(1, 3)
    while sum(each.bler < target for each in points) < beyond:
        ebno_db = first + step * len(points)
        points.append(point(random, max(shape(ebno_db), 1e-14), ebno_db, errors))
    return sim.Curve("t", "", {}, tuple(points))


@pytest.mark.parametrize("name", BLER)
@pytest.mark.parametrize("step", [0.25, 1, 2])
def test_the_interval_covers_the_true_crossing(name, step):
    random, covered, widths = np.random.default_rng(7), [], []
    for _ in range(150):
        target, errors = 10 ** random.uniform(-4, -1), random.choice([100, 10_000])
        true = optimize.brentq(lambda db: BLER[name](db) - target, -3, 30)  # noqa: B023
        found = walked(random, BLER[name], step, errors, target).ebno_at(bler=target)
        covered.append(found.low <= true <= found.high)
        widths.append(found.high - found.low)
    assert np.mean(covered) >= 0.95
    assert np.median(widths) < 0.95 * step


@pytest.fixture(scope="module")
def curves():
    link = {"k": 10, "n": 32, "crc": "CRC6", "codebook": "oma:2,4"}
    return sim.run(sim.Study(**link, ebno=0, max_frames=8, curves=[{}, {"list_size": 2, "antennas": 2}]))


def test_curves_are_selected_by_their_defaults_too(curves):
    assert list(curves.select(list_size=8)) == list(curves.select(antennas=1, activity=1)) == [curves[0]]
    assert list(curves.select(list_size=2, iterations=10)) == [curves[1]]
    assert not curves.select(list_size=4)


def test_a_bound_follows_normalize_or_is_refused(curves):
    def bound(**options):
        return Bound.of(dataclasses.replace(curves[0], options=curves[0].options | options), "ebno", "bound")

    faded, level = (bound(channel="block-rayleigh", normalize=each) for each in (False, True))
    expected = analysis.independent_users_ebno_db(2, 20, 32, 0.01, per_block=True)
    assert level.needed_db("bler", 0.01) == pytest.approx(expected)
    assert faded.needed_db("bler", 0.01) > expected + 10
    assert "approximation" in faded.name and "approximation" in level.name
    with pytest.raises(ValueError, match="with normalize set"):
        bound(channel="block-rayleigh", normalize=True, antennas=2)
