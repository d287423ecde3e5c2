import math

import numpy as np
import pytest
from scipy import stats

from nbpc_sionna import sim
from nbpc_sionna.sim.results.tally import tally

USERS, BITS = 6, 112


def clustered(random, frames, fer, ebno_db=0.0):
    """As on a real link, a bad frame mostly loses one block, sometimes all, and a varying share of bits."""
    bad = random.binomial(frames, fer)
    hit = (random.random((bad, 1)) < 0.25) | (np.arange(USERS) == 0)
    errors = hit * (1 + random.binomial(BITS - 1, random.beta(1, 4, (bad, USERS))))
    clean = sim.Point(ebno_db=ebno_db, frames=frames - bad)
    return clean + tally(ebno_db, BITS, errors, errors == 0, np.ones(bad))


def true_rates(fer):
    bler = fer * (0.25 + 0.75 / USERS)
    return {"fer": fer, "bler": bler, "ber": bler * (1 + (BITS - 1) / 5) / BITS}


@pytest.mark.parametrize(
    ("frames", "fer"), [(1000, 0.002), (1000, 0.01), (1000, 0.03), (10_000, 0.01), (300, 0.9), (10, 1.0)]
)
def test_coverage_with_clustered_errors(frames, fer):
    random = np.random.default_rng(frames)
    points = [clustered(random, frames, fer) for _ in range(1000)]
    for metric, true in true_rates(fer).items():
        low, high = np.array([point.interval(metric) for point in points]).T
        coverage = np.mean((low <= true) & (true <= high))
        assert coverage > 0.935, metric
        if frames * fer >= 100:
            assert coverage < 0.98, f"{metric} is needlessly wide"


def test_treating_bits_as_independent_would_fail_that_check():
    random, true = np.random.default_rng(1), true_rates(0.01)["ber"]
    points = [clustered(random, 10_000, 0.01) for _ in range(200)]
    margin = 1.96 * math.sqrt(true / (10_000 * USERS * BITS))
    assert np.mean([abs(point.ber - true) < margin for point in points]) < 0.4


def test_coverage_when_points_stop_on_errors():
    random, true, covered = np.random.default_rng(2), true_rates(0.02)["ber"], []
    for _ in range(500):
        point = sim.Point(ebno_db=0.0)
        while point.frame_errors < 30:
            point += clustered(random, 256, 0.02)
        low, high = point.interval("ber")
        covered.append(low <= true <= high)
    assert np.mean(covered) > 0.93


@pytest.mark.parametrize("errors", [0, 1, 17, 49, 50])
def test_frame_errors_get_the_clopper_pearson_interval(errors):
    point = sim.Point(ebno_db=0, frames=50, frame_errors=errors)
    assert point.interval("fer", 0.9) == pytest.approx(stats.binomtest(errors, 50).proportion_ci(0.9))


def test_no_errors_bound_every_rate_by_that_of_frames():
    point = tally(0, BITS, np.zeros((1000, USERS)), np.ones((1000, USERS)), np.ones(1000))
    for metric in ("ber", "bler", "fer"):
        assert point.interval(metric) == pytest.approx((0, 1 - 0.025 ** (1 / 1000)))


def test_iterations_get_students_interval():
    iterations = np.random.default_rng(0).integers(1, 10, 40)
    point = tally(0, 1, np.zeros((40, 1)), np.ones((40, 1)), iterations)
    assert point.interval("iterations") == pytest.approx(
        stats.ttest_1samp(iterations, 0).confidence_interval()
    )


def test_coverage_of_the_crossing():
    random, target, covered = np.random.default_rng(3), true_rates(10**-1.8)["ber"], []
    for _ in range(300):
        points = tuple(clustered(random, int(60 * 10**ebno), 10**-ebno, ebno) for ebno in (1, 1.5, 2, 2.5))
        found = sim.Curve("t", "", {}, points).ebno_at(ber=target)
        covered.append(found.low <= 1.8 <= found.high)
        assert found.low < found.ebno_db < found.high < found.low + 1.1
    assert np.mean(covered) > 0.94


def test_a_crossing_is_log_linear_and_never_extrapolated():
    def point(ebno_db, errors):
        wrong = (np.arange(10_000) < errors)[:, None]
        return tally(ebno_db, 1, wrong, ~wrong, np.ones(10_000))

    curve = sim.Curve("t", "", {}, (point(1, 1000), point(2, 10), point(3, 0)))
    assert curve.ebno_at(bler=0.01).ebno_db == pytest.approx(1.5)
    assert curve.ebno_at(bler=0.2) is None
    assert curve.ebno_at(bler=5e-4) is None
    with pytest.raises(ValueError, match="one target"):
        curve.ebno_at()
