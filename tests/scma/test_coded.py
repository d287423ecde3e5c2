import hashlib
import itertools
import math

import numpy as np
import pytest
from scipy.special import logsumexp

from nbpc_sionna import Codebook, PolarCode, arrays
from nbpc_sionna.scma import coded, design
from nbpc_sionna.scma.codebook import resolve_codebook
from nbpc_sionna.scma.coded import information, layout, model, search

SHARED = [[1, 1]]
IRREGULAR = [[1, 1, 0, 1], [0, 1, 1, 1], [0, 1, 0, 0], [0, 0, 0, 0]]
SHAPES = ("layered", "real", "peaked", "mixed", "repeated", "lattice")


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    coded._values.cache_clear()
    yield tmp_path / "nbpc_sionna" / "codebooks-1"
    coded._values.cache_clear()


@pytest.fixture
def hasty(monkeypatch):
    monkeypatch.setattr(search, "_WORK", 200_000_000)
    monkeypatch.setattr(search, "_FINAL_WORK", 20_000_000)
    monkeypatch.setattr(model, "_USUAL_WORK", 500_000)


def digest(values):
    return hashlib.sha256(values.astype("<c16").tobytes()).hexdigest()[:16]


def block_error_rate(book, ebno_db, frames, fading=False):
    random, code = np.random.default_rng(0), PolarCode(112, 256)
    bits = random.integers(0, 2, (frames, book.num_users, 112))
    x = arrays.transmit(code, book, bits)
    no = x.shape[2] / 112 / 10 ** (ebno_db / 10)
    h = random.normal(size=(*x.shape, 2)) @ [1, 1j] / math.sqrt(2) if fading else np.ones(x.shape)
    y = (h * x).sum(axis=1)
    y += random.normal(size=(*y.shape, 2)) @ [1, 1j] * math.sqrt(no / 2)
    return (arrays.receive(code, book, y[:, None], h[:, None], no) != bits).any(axis=-1).mean()


def test_the_same_arguments_give_the_same_bits_for_ever():
    assert digest(Codebook.for_coded_link(2, 1, 4, graph=SHARED, fading=True).points) == "44b55491639baff8"
    assert (search._WORK, search._FINAL_WORK) == (9e9, 2e9)  # only larger sizes use them up


def test_the_starts_of_larger_sizes_stay_the_same():
    graphs = (design.pair_graph(10, 5), np.array(IRREGULAR, bool))
    flags = [(False, True)] * 3
    values = [
        layout.stacks(graph, order, *choices)(17).values().ravel()
        for graph, order, *choices in itertools.product(graphs, (8, 16), SHAPES, *flags)
    ]
    assert digest(np.concatenate(values)) == "358f911e1ece846f"


def test_rounding_errors_do_not_steer_the_search(hasty, monkeypatch):
    """Its symmetric users and shapes tie. The errors here are a thousand times those of a machine."""
    arguments = design.pair_graph(3, 3), 8, 112, 256, False, False
    clean, random = search.design(*arguments), np.random.default_rng(0)

    def perturbed(*given):
        return [each * random.normal(1, 1e-12, each.shape) for each in information.information(*given)]

    monkeypatch.setattr(model, "information", perturbed)
    assert digest(search.design(*arguments)) == digest(clean) == "93fd440f1c4fb537"


def test_it_beats_the_lattice_in_simulation(hasty):
    books = (make(3, 1, 4, graph=[[1, 1, 1]]) for make in (Codebook.for_coded_link, Codebook.design))
    ours, lattice = (block_error_rate(book, 7.5, 100) for book in books)
    assert ours < 0.03 and lattice > 0.5


@pytest.mark.parametrize(("name", "ebno_db", "fading"), [("huawei", 2.2, False), ("design:6,4,4", 3.4, True)])
def test_the_model_predicts_the_simulation(name, ebno_db, fading):
    book = resolve_codebook(name)
    values = book.points.transpose(2, 0, 1)[book.graph]
    predicted = model.LinkModel(book.graph, 4, 112, 256, fading).error_rates(values, ebno_db, range(4)).mean()
    assert 0.5 < predicted / block_error_rate(book, ebno_db, 500, fading) < 2


def test_information_on_a_tree_is_that_of_an_exhaustive_search():
    graph, random = np.array([[1, 1, 0], [0, 1, 1]], bool), np.random.default_rng(1)
    values = random.normal(size=(4, 4, 2)) @ [1, 1j]
    values[0, 1] = values[0, 0]
    sample, known = information.Sample(graph, 4, True, 50, 0), np.array([[0, 0, 0], [1, 0, 0]], bool)
    means, _ = information.information(values, information.Plan(values, graph, 16), sample, known, 2)

    def sums(a, b, c):
        first, second, third, fourth = (
            values[range(4), np.array([a, b, b, c]).T].T.reshape(4, -1) * sample.gains
        )
        return np.array([first + second, third + fourth])

    y = sums(*sample.labels) + sample.noise
    logs = [-(np.abs(y - sums(*labels)) ** 2).sum(axis=0) for labels in np.ndindex(4, 4, 4)]
    logs = np.reshape(logs, (4, 4, 4, -1))
    told = np.where(np.arange(4)[:, None] == sample.labels[0], 0, -np.inf)[:, None, None]
    for state, joint in enumerate((logs, logs + told)):
        last = np.exp(logsumexp(joint, (0, 1)) - logsumexp(joint, (0, 1, 2)))
        assert means[2, state] == pytest.approx(1 + (last * np.log2(last)).sum(axis=0).mean() / 2)


@pytest.mark.parametrize("equal", [False, True])
@pytest.mark.parametrize(("order", "fading"), [(2, False), (8, True), (64, False)])
def test_any_graph_is_followed_with_distinct_codewords(hasty, order, fading, equal):
    book = Codebook.for_coded_link(4, 4, order, graph=IRREGULAR, fading=fading, equal_energies=equal)
    np.testing.assert_array_equal(book.graph, IRREGULAR)
    assert all(len(np.unique(codewords.round(4), axis=0)) == order for codewords in book.points)
    energies = (np.abs(book.points) ** 2).sum(axis=2).mean(axis=1)
    assert energies == pytest.approx(np.ones(4)) or not equal


def test_a_size_past_the_search_gets_a_stack_of_few_projections(hasty):
    book = Codebook.for_coded_link(24, 8, 256, k=64)
    on_first = book.points[book.graph[0], :, 0]
    assert [len(np.unique(values)) for values in on_first] == [16] * 6
    assert np.all(np.diff(np.abs(on_first).mean(axis=1)) < 0)


def test_the_cache_spares_the_search_and_does_no_harm(cache, monkeypatch):
    calls = []

    def designed(**link):
        coded._values.cache_clear()
        assert Codebook.for_coded_link(1, 1, 2, graph=[[1]], **link) == Codebook.named("bpsk")
        return len(calls)

    monkeypatch.setattr(search, "design", lambda *given: calls.append(given) or np.array([[1, -1]], complex))
    assert (designed(), designed()) == (1, 1)
    (file,) = cache.iterdir()
    whole = file.read_bytes()
    for count, damaged in enumerate((b"", whole[:-1], whole[:-1] + b"\x01"), 2):
        file.write_bytes(damaged)
        assert (designed(), designed()) == (count, count)
    assert designed(k=50) == 5
    monkeypatch.setenv("XDG_CACHE_HOME", str(file))  # no folder can be made there
    assert (designed(), designed()) == (6, 7)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"k": 300}, ValueError, "k must be between 1 and 256"),
        ({"n": 0}, ValueError, "n must be"),
        ({"fading": "rayleigh"}, TypeError, "fading must be True or False"),
        ({"equal_energies": 1}, TypeError, "equal_energies"),
        ({"graph": [[1]]}, ValueError, "0/1 matrix"),
    ],
)
def test_bad_arguments_are_named(arguments, error, message):
    with pytest.raises(error, match=message):
        Codebook.for_coded_link(6, 4, 4, **arguments)
