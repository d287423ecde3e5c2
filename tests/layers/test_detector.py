import functools

import numpy as np
import pytest
import tensorflow as tf
from oracles import BACKENDS, brute_force_posteriors, received, to_bits
from scipy.special import logsumexp

import nbpc_sionna as nb
from nbpc_sionna import arrays

HUAWEI = nb.Codebook.named("huawei")
TREE = nb.Codebook.design(4, 4, 4, graph=[[1, 1, 1, 0], [0, 0, 1, 1], [1, 0, 0, 0], [0, 0, 0, 0]])
TOTALS = [("exact", logsumexp), ("maxlog", np.max), ("factored", logsumexp)]


def frames(book, no, antennas=1, count=6, codewords=19):
    labels = np.random.default_rng(0).integers(0, book.order, (count, book.num_users, codewords))
    return labels, *received(book.points[np.arange(book.num_users)[:, None], labels], no, 1, antennas)


@functools.cache
def detector(backend, method, book=HUAWEI):
    return nb.SCMADetector(
        book, output="symbol", method=method, num_iterations=3 if book is TREE else 2, backend=backend
    )


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize(("method", "total"), [("exact", logsumexp), ("maxlog", np.max)])
def test_equals_brute_force_on_a_graph_without_cycles(method, total, backend):
    _, y, h = frames(TREE, 0.5, antennas=2)
    prior = np.random.default_rng(2).standard_normal((6, 4, 19, 4))
    expected = brute_force_posteriors(TREE, y, h, 0.5, prior, total)
    logs = detector(backend, method, TREE)(y, h, 0.5, prior)
    np.testing.assert_allclose(
        np.maximum(logs, -45), np.maximum(expected, -45), atol=2e-3
    )  # messages end at -60


@pytest.mark.parametrize(("method", "total"), TOTALS)
@pytest.mark.parametrize(
    ("users", "order", "antennas"), [(4, 4, 1), (5, 4, 2), (3, 8, 1), (2, 16, 1), (9, 2, 1)]
)
def test_a_crowded_resource_equals_brute_force(users, order, antennas, method, total):
    random = np.random.default_rng(3)
    points = random.standard_normal((users, order, 2, 2)) @ [1, 1j]
    points[1:, :, 1] = 0  # only the first user has a second resource, so there is no cycle
    book = nb.Codebook(points)
    _, y, h = frames(book, 0.5, antennas, count=2)
    prior = random.standard_normal((2, users, 19, order))
    logs = arrays.detect(book, y, h, 0.5, prior, output="symbol", method=method)
    expected = brute_force_posteriors(book, y, h, 0.5, prior, total)
    np.testing.assert_allclose(np.maximum(logs, -45), np.maximum(expected, -45), atol=2e-3)


def test_bit_logits_and_extrinsic_output():
    _, y, h = frames(TREE, 0.5)
    prior = np.random.default_rng(2).standard_normal((6, 4, 19, 4))
    logs = (brute_force_posteriors(TREE, y, h, 0.5, prior) - prior)[..., None]
    patterns = to_bits(np.arange(4)[:, None], 2)
    expected = logsumexp(logs, 3, b=patterns) - logsumexp(logs, 3, b=1 - patterns)
    logits = nb.SCMADetector(TREE, extrinsic=True)(y, h, 0.5, prior)
    np.testing.assert_allclose(logits, expected.reshape(6, 4, 38), atol=2e-3)


def test_expectation_propagation_is_exact_once_the_others_are_known():
    labels, y, h = frames(HUAWEI, 0.5, antennas=2)
    prior = -1e4 * (labels[..., None] != np.arange(4))
    prior[:, 0] = 0
    ours, exact = (detector("native", method)(y, h, 0.5, prior)[:, 0] for method in ("ep", "exact"))
    np.testing.assert_allclose(ours, exact, atol=5e-3)


def test_expectation_propagation_is_close_to_enumeration():
    labels, y, h = frames(HUAWEI, 0.3, count=100)
    ours, exact = (
        np.mean(detector("native", m)(y, h, 0.3).numpy().argmax(-1) != labels) for m in ("ep", "exact")
    )
    assert exact < ours < 1.2 * exact


@pytest.mark.parametrize(("method", "book"), [("ep", HUAWEI), ("exact", nb.Codebook.design(3, 3, 8))])
def test_back_ends_agree(method, book):
    _, y, h = frames(book, 0.4, antennas=2)
    native, xla = (detector(backend, method, book)(y, h, 0.4) for backend in BACKENDS)
    np.testing.assert_allclose(native, xla, atol=5e-3, rtol=2e-3)


@pytest.mark.parametrize(
    ("backend", "method"), [("native", m) for m in ("exact", "maxlog", "factored", "ep")] + [("xla", "ep")]
)
def test_extreme_inputs(backend, method):
    labels, y, h = frames(HUAWEI, 0, antennas=2)
    y[1] = h[1] = 0
    y[2, 0, 3, 1] = np.nan
    y[3], h[3] = y[3] * 1e-12, h[3] * 1e-12
    for no in (0.0, 1e-30, np.inf):
        logs = detector(backend, method)(y, h, no).numpy()
        assert np.isfinite(logs).all()
        np.testing.assert_allclose(logs[1:3], np.log(0.25), atol=1e-6)
        if no < 1:
            assert np.mean(logs.argmax(-1)[[0, 3, 4, 5]] == labels[[0, 3, 4, 5]]) > (
                0.9 if method == "ep" else 0.999
            )


def test_err_var_adds_to_the_noise():
    _, y, h = frames(HUAWEI, 0.3)
    load = (abs(HUAWEI.points) ** 2).mean(1).sum(0)
    layer = detector("native", "exact")
    np.testing.assert_allclose(
        layer(y, h, 0.3, err_var=0.2), layer(y, h, (0.3 + 0.2 * load)[None, :]), atol=1e-3
    )


def with_projections(counts, order):
    """Users on one resource, with that many points each, which repeat to rounding. Only the first user has a
    second resource, so there is no cycle."""
    random = np.random.default_rng(4)
    points = np.zeros((len(counts), order, 2), complex)
    for user, count in enumerate(counts):
        values = random.standard_normal((count, 2)) @ [1, 1j]
        points[user, :, 0] = values[random.permutation(order) % count] * (1 + 1e-7 * random.random(order))
    points[0, :, 1] = random.standard_normal(order)
    return nb.Codebook(points)


@pytest.mark.parametrize(("method", "total"), TOTALS)
@pytest.mark.parametrize(
    ("counts", "order"),
    [
        ((3, 1, 8, 5), 8),
        ((3, 3, 3), 4),
        ((4, 4, 4, 4), 8),
        ((4, 4, 4), 16),
        ((1,), 2),
        ((255,), 256),
        ((16, 16), 32),
    ],
)
def test_repeated_projections_equal_brute_force(counts, order, method, total):
    book = with_projections(counts, order)
    book = nb.Codebook(book.points[..., :1]) if order == 16 else book  # four projections on every edge
    _, y, h = frames(book, 0.5, count=1)
    prior = np.random.default_rng(2).standard_normal((1, len(counts), 19, order))
    logs = arrays.detect(book, y, h, 0.5, prior, output="symbol", method=method)
    expected = brute_force_posteriors(book, y, h, 0.5, prior, total)
    np.testing.assert_allclose(np.maximum(logs, -45), np.maximum(expected, -45), atol=2e-3)


@pytest.mark.parametrize(("method", "total"), TOTALS[:2])
@pytest.mark.parametrize(
    ("counts", "order", "antennas"), [((4, 4, 4), 4, 1), ((3, 1, 8), 8, 2), ((4, 4, 4, 4), 4, 2)]
)
def test_gains_that_stay_through_a_frame_equal_brute_force(counts, order, antennas, method, total):
    """One table then serves all codewords, while its range allows. It must not outlive its gains."""
    book = with_projections(counts, order)
    labels, _, h = frames(book, 0, antennas, count=8)
    x = book.points[np.arange(len(counts))[:, None], labels]
    h = h[..., :1, :] * np.ones((19, 1))
    h[1] = h[3] = h[0]
    h[2] = h[0] * np.linspace(0.5, 1, 19)[:, None]
    h[4:] *= np.array([0.1, 1.3, 1.7, 3])[:, None, None, None, None]
    random = np.random.default_rng(2)
    y = (h * x[:, None]).sum(2) + random.standard_normal((8, antennas, 19, 2, 2)) @ [0.5, 0.5j]
    prior = random.standard_normal((8, len(counts), 19, order))
    logs = arrays.detect(book, y, h, 0.5, prior, output="symbol", method=method)
    expected = brute_force_posteriors(book, y, h, 0.5, prior, total)
    np.testing.assert_allclose(np.maximum(logs, -30), np.maximum(expected, -30), atol=2e-3)


def test_the_limit_counts_projections_unless_they_are_trained():
    book = with_projections((2, 3, 2, 1), 32)
    _, y, h = frames(book, 0.4, count=1)
    xla = nb.SCMADetector(book, method="exact", num_iterations=1, backend="xla")(y, h, 0.4)
    np.testing.assert_allclose(arrays.detect(book, y, h, 0.4, num_iterations=1), xla, atol=5e-3, rtol=2e-3)
    with pytest.raises(ValueError, match=r"method='exact' would enumerate 2\^20 .*use method='factored'"):
        nb.SCMADetector(nb.TrainableCodebook(book), method="exact")


@pytest.mark.parametrize("method", ["exact", "factored"])
def test_the_gradient_moves_repeated_points_apart(method):
    book = nb.TrainableCodebook(nb.Codebook(with_projections((2, 2), 4).points[..., :1]))
    labels, y, h = frames(book.to_codebook(), 0.5, count=1)
    layer = nb.SCMADetector(book, output="symbol", method=method, num_iterations=1)
    with tf.GradientTape() as tape:
        loss = tf.reduce_sum(layer(y, h, 0.5) * np.eye(4)[labels])
    step = 1e-2 * np.random.default_rng(5).standard_normal(book.coordinates.shape)
    slope, start, ends = np.sum(tape.gradient(loss, book.coordinates) * step), book.coordinates.numpy(), []
    for sign in (1, -1):
        book.coordinates.assign(start + sign * step)
        ends.append(
            np.sum(
                brute_force_posteriors(book.to_codebook(), y, h, 0.5, np.zeros((1, 2, 19, 4)))
                * np.eye(4)[labels]
            )
        )
    assert slope == pytest.approx((ends[0] - ends[1]) / 2, rel=0.02)


@pytest.mark.parametrize("size", [(6, 4, 16), (24, 8, 4)])
@pytest.mark.parametrize("fading", [False, True])
@pytest.mark.parametrize("no", [1e-2, 5e-5, 0])
def test_the_default_has_no_floor(size, fading, no):
    book, code = nb.Codebook.design(*size), nb.PolarCode(112, 256, 16, trials=500)
    bits = np.random.default_rng(0).integers(0, 2, (2, book.num_users, code.k))
    x = arrays.transmit(code, book, bits)
    y, h = received(x, no, 1, 1)
    if not fading:
        y, h = y + ((1 - h) * x[:, None]).sum(2), 1
    np.testing.assert_array_equal(arrays.receive(code, book, y, h, no), bits)


NOISES = np.array([0.3, 0.03, 0.01, 1e-3, 1e-6])  # one per frame: factors in range, partly, and not at all


def test_factored_stays_near_brute_force_at_any_noise_and_on_both_back_ends():
    book = nb.Codebook(with_projections((4, 3, 4, 2), 4).points[..., :1])
    y, h = (
        np.concatenate(part) for part in zip(*(frames(book, no, count=1)[1:] for no in NOISES), strict=True)
    )
    prior = np.random.default_rng(2).standard_normal((len(NOISES), 4, 19, 4))
    options = {"output": "symbol", "method": "factored", "num_iterations": 1}
    native = np.maximum(arrays.detect(book, y, h, NOISES, prior, **options), -15)
    xla = nb.SCMADetector(book, backend="xla", **options)(y, h, NOISES, prior)
    np.testing.assert_allclose(native, np.maximum(xla, -15), atol=0.02)
    exact = [brute_force_posteriors(book, y[[i]], h[[i]], no, prior[[i]]) for i, no in enumerate(NOISES)]
    errors = abs(native - np.maximum(np.concatenate(exact), -15))
    assert errors[0].max() < 2e-3 < errors.max() < np.log(4)  # the inner groups have up to four terms
    assert errors.mean() < 0.01


def test_a_frame_too_long_to_keep_its_factors_gives_the_same():
    book = nb.Codebook.design(6, 4, 16)
    _, y, h = frames(book, 0.05, count=1, codewords=5000)
    long, short = (
        arrays.detect(book, y[..., :size, :], h[..., :size, :], 0.05, num_iterations=2) for size in (5000, 16)
    )
    np.testing.assert_allclose(long[..., :64], short, atol=1e-3)


@pytest.mark.parametrize("schedule", ["local", "parallel"])
def test_factored_gives_the_receiver_what_exact_does(schedule):
    book, code = nb.Codebook.design(12, 6, 4), nb.PolarCode(112, 256, 16, trials=500)
    bits = np.random.default_rng(0).integers(0, 2, (16, book.num_users, code.k))
    y, h = received(arrays.transmit(code, book, bits), 0.3, 1, 1)
    exact, factored = (
        arrays.receive(
            code,
            book,
            y,
            h,
            0.3,
            return_iterations=True,
            receiver=nb.ReceiverOptions(detector=method, schedule=schedule),
        )
        for method in ("exact", "factored")
    )
    assert exact[1].min() > 2  # frames take several turns, over which totals are kept and renewed
    np.testing.assert_array_equal(factored[1], exact[1])
    np.testing.assert_array_equal(factored[0] == bits, exact[0] == bits)


def test_auto_takes_the_fastest_accurate_method_or_warns():
    books = (
        HUAWEI,
        nb.Codebook.design(6, 4, 16),
        with_projections((4, 4, 4), 256),
        nb.Codebook.design(6, 4, 128),
    )
    assert [nb.SCMADetector(book).method for book in books] == ["exact", "factored", "exact", "factored"]
    dense = nb.Codebook.design(24, 8, 32)
    with pytest.warns(UserWarning, match="may stay high at any SNR"):
        assert nb.SCMADetector(dense).method == "ep"
    with pytest.raises(ValueError, match=r"method='exact' would enumerate 2\^30 "):
        nb.SCMADetector(dense, method="exact")
