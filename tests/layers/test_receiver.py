import functools

import numpy as np
import pytest
from oracles import BACKENDS, received, small_code

import nbpc_sionna as nb
from nbpc_sionna import arrays

BOOK = nb.Codebook.design(3, 3, 4)
SOFT, NSD = (
    nb.ReceiverOptions(list_size=4, iterations=5),
    nb.ReceiverOptions.preset("nsd").replace(list_size=4),
)
WEIGHTS = {"evidence_weights": (0.8, 1.2), "feedback_weights": (0.5, 1.5, 1)}
CASES = {
    "soft": (small_code(2, 16, 4, "CRC6"), BOOK, "symbol", SOFT.replace(fix_below=1e-4)),
    "isd": (
        small_code(4, 16, 4, "CRC6"),
        BOOK,
        "bit",
        NSD.replace(user_messages="prior", lazy_threshold=0.01, **WEIGHTS),
    ),
    "adaptive": (
        small_code(7, 16, 4, pretransform=True),
        BOOK,
        "symbol",
        SOFT.replace(list_size=1, max_list_size=9, accept_below=0.01),
    ),
    "padded": (
        small_code(3, 7, 4),
        nb.Codebook.design(3, 3, 8),
        "symbol",
        SOFT.replace(detector="ep", schedule="serial", list_from=1, one_path_first=False, decoder="maxlog"),
    ),
}


@functools.cache
def make(backend, code, book, interleaver, options):
    transmitter = nb.Transmitter(code, book, interleaver)
    return nb.JIDDReceiver(transmitter, options, backend, return_crc_status=True, return_iterations=True)


def frames(receiver, no, count=100):
    shape = (count, receiver.transmitter.book.num_users, receiver.transmitter.code.k)
    bits = np.random.default_rng(0).integers(0, 2, shape).astype(np.float32)
    return bits, *received(receiver.transmitter(bits), no, 1)


@pytest.mark.parametrize("case", CASES)
def test_back_ends_agree(case):
    native, xla = (make(backend, *CASES[case]) for backend in BACKENDS)
    no = 0.3 if case == "padded" else 0.8
    bits, y, h = frames(native, no)
    ours, theirs = native(y, h, no), xla(y, h, no)
    assert 5 < (ours[0] != bits).numpy().any(axis=(1, 2)).sum() < 95
    for a, b in zip(ours, theirs, strict=True):
        assert (a.numpy() == b.numpy()).reshape(100, -1).all(axis=1).sum() >= 98


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("case", ["soft", "isd"])
def test_bad_frames_are_not_decoded_and_leave_their_neighbours_alone(case, backend):
    receiver = make(backend, *CASES[case])
    bits, y, h = frames(receiver, 0)
    y[1, 0, 2, 0] = np.nan
    h[3, 0, 0, 0] = np.nan
    y[5, 0, 0, 0] = np.inf
    y[7] = h[7] = 0
    for no in (0.0, 1e-6):
        decoded, passed, iterations = (output.numpy() for output in receiver(y, h, no))
        good = np.setdiff1d(np.arange(100), [1, 3, 5, 7])
        np.testing.assert_array_equal(decoded[good], bits[good])
        assert passed[good].all()
        assert not passed[[1, 3, 5]].any()
        assert not iterations[[1, 3, 5]].any()
        assert np.isin(decoded, (0, 1)).all()


def test_one_iteration_is_the_detector_followed_by_the_decoder():
    code, book = small_code(26, 64, 16, "CRC6"), nb.Codebook.named("huawei")
    receiver = make("native", code, book, "bit", NSD.replace(iterations=1, detector_passes=3))
    _, y, h = frames(receiver, 0.4)
    labels = nb.SCMADetector(book, output="symbol", method="maxlog", num_iterations=3)(y, h, 0.4)
    logits = nb.FOMSDemapper(code, book, "bit", method="maxlog")(labels)
    expected = nb.NBPolarDecoder(code, 4, method="maxlog")(logits)
    assert (receiver(y, h, 0.4)[0] == expected).numpy().all(axis=2).mean() > 0.99


def test_weights_act_in_their_own_iterations():
    code, book, *_ = CASES["soft"]
    _, y, h = frames(make("native", *CASES["soft"]), 0.8)

    def decoded(**changes):
        return arrays.receive(code, book, y, h, 0.8, receiver=NSD.replace(stopping="never", **changes))

    np.testing.assert_array_equal(decoded(damping=1, feedback_weights=[0.4]), decoded())
    np.testing.assert_array_equal(decoded(feedback_weights=[1, 1, 1, 1, 0]), decoded())
    assert (decoded(feedback_weights=[1, 1, 1, 0]) != decoded()).any()
    assert decoded(evidence_weights=[1, 1, 1, 1, 0]).std(axis=0).max() == 0  # the last turn hears nothing
    options = NSD.replace(**WEIGHTS)
    assert nb.ReceiverOptions.from_config(options.get_config()) == options


def test_frames_stop_on_their_own():
    code, book, interleaver, options = CASES["isd"]
    receiver = make("native", *CASES["isd"])
    _, y, h = frames(receiver, 0.8)
    _, passed, iterations = (output.numpy() for output in receiver(y, h, 0.8))
    assert len(set(iterations)) > 2
    assert passed[iterations < 5].all()
    assert (
        (make("native", code, book, interleaver, options.replace(stopping="never"))(y, h, 0.8)[2] == 5)
        .numpy()
        .all()
    )


def test_the_guard_lets_a_false_crc_pass_be_put_right():
    code, book = small_code(58, 128, 16, "CRC6"), nb.Codebook.named("huawei")
    guarded, trusting = (
        make("native", code, book, "symbol", nb.ReceiverOptions(fix_below=f)) for f in (1e-7, 1)
    )
    bits, y, h = frames(guarded, 0.35, 1000)
    errors = [(receiver(y, h, 0.35)[0] != bits).numpy().any(axis=2).sum() for receiver in (guarded, trusting)]
    assert errors[1] > 30
    assert errors[0] < errors[1] / 5


@pytest.mark.parametrize(
    ("k", "n", "q", "sizes"), [(40, 140, 16, (6, 4, 16)), (20, 100, 4, (24, 8, 4)), (60, 101, 64, (10, 5, 8))]
)
def test_other_orders_graphs_and_lengths(k, n, q, sizes):
    receiver = make(
        "native", small_code(k, n, q, "CRC11"), nb.Codebook.design(*sizes), "symbol", nb.ReceiverOptions()
    )
    bits = frames(receiver, 0, 5)[0]
    y, h = received(receiver.transmitter(bits), 0.02, 1, antennas=3)
    np.testing.assert_array_equal(receiver(y, h, 0.02)[0], bits)
