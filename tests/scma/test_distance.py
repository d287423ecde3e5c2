import numpy as np
import pytest
from scipy.spatial import KDTree

from nbpc_sionna import Codebook
from nbpc_sionna.scma import distance


def exhaustive(book):
    sums = np.zeros((1, book.num_resources))
    for codewords in book.points:
        sums = (sums[:, None] + codewords).reshape(-1, book.num_resources)
    sums = np.hstack([sums.real, sums.imag])
    return KDTree(sums).query(sums, k=2)[0][:, 1].min()


def random_book(seed):
    random = np.random.default_rng(seed)
    order = 2 ** random.integers(1, 5)
    users, resources = random.integers(1, 12 // np.log2(order) + 1), random.integers(1, 6)
    graph = random.random((users, 1, resources)) < 0.4
    graph[np.arange(users), 0, random.integers(resources, size=users)] = True
    shape = (users, order, resources)
    return Codebook(graph * (random.normal(size=shape) + 1j * random.normal(size=shape)))


def test_huawei_has_its_published_distance():
    assert Codebook.named("huawei").min_distance() == pytest.approx(0.56, abs=0.005)


@pytest.mark.parametrize("small_batches", [False, True])
def test_random_irregular_codebooks_agree_with_exhaustive_search(monkeypatch, small_batches):
    if small_batches:  # takes the paths of large codebooks
        monkeypatch.setattr(distance, "_TABLE_ROWS", 200)
        monkeypatch.setattr(distance, "_BATCH_PAIRS", 5000)
    for seed in range(25):
        book = random_book(seed)
        assert book.min_distance() == pytest.approx(exhaustive(book), rel=1e-9), seed


@pytest.mark.parametrize("sizes", [(6, 4, 4), (10, 5, 2), (4, 4, 8), (6, 5, 4)])
def test_designs_agree_with_exhaustive_search(sizes):
    book = Codebook.design(*sizes)
    assert book.min_distance() == pytest.approx(exhaustive(book), abs=1e-9)


@pytest.mark.parametrize("sizes", [(6, 4, 16), (10, 5, 4), (12, 6, 4)])
def test_large_codebooks_keep_their_distance_when_reordered_and_turned(sizes):
    book, random = Codebook.design(*sizes), np.random.default_rng(0)
    points = book.points * np.exp(2j * np.pi * random.random(book.num_resources))
    for axis in range(3):
        points = random.permutation(points, axis=axis)
    assert Codebook(points).min_distance() == pytest.approx(book.min_distance())
    assert book.min_distance() > 0.1


def test_colliding_users_or_labels_give_zero():
    points = Codebook.named("huawei").points.copy()
    assert Codebook(points[[0, 1, 2, 0]]).min_distance() == 0
    points[5, 1] = points[5, 2]
    assert Codebook(points).min_distance() == 0


def test_limits_are_named(monkeypatch):
    with pytest.raises(ValueError, match=r"up to 36 label bits.*have 48"):
        Codebook.design(24, 8, 4).min_distance()
    monkeypatch.setattr(distance, "MAX_STEPS", 5000)
    with pytest.raises(ValueError, match=r"limit of 5,000 steps.*at most"):
        Codebook.design(12, 6, 4).min_distance()


def test_user_distances_ignore_unused_resources():
    assert distance.user_distances(np.array([[3, 0, 0], [0, 0, 4j]])) == (5, 12)
