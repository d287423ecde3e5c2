"""A user's own decoder, detector or estimator in the receiver's loop."""

import numpy as np
import pytest
import tensorflow as tf
from oracles import complex_normal, received, small_code

import nbpc_sionna as nb
from nbpc_sionna import arrays
from nbpc_sionna.native import library

BOOK, CODE = nb.Codebook.design(3, 3, 4), small_code(10, 32, 16, "CRC6")
BITS = np.random.default_rng(0).integers(0, 2, (100, 3, 10))
WANTED = {"return_crc_status": True, "return_iterations": True}


def agree(ours, theirs, least=98):
    return all(
        (np.asarray(a) == np.asarray(b)).reshape(100, -1).all(1).sum() >= least
        for a, b in zip(ours, theirs, strict=True)
    )


@pytest.mark.parametrize("schedule", ["parallel", "serial", "local"])
def test_our_decoder_as_a_users_gives_the_fused_result(schedule):
    def decode(logits):
        bits, passed, posterior = arrays.decode(CODE, logits, return_crc_status=True, soft_output=True)
        return bits, posterior - logits, passed

    external = nb.ExternalCode(10, 32, lambda bits: arrays.encode(CODE, bits), decode, symbol_bits=4)
    options = nb.ReceiverOptions.preset("nsd").replace(
        decoder="exact", feedback="scan", schedule=schedule, detector_passes=2
    )
    y, h = received(arrays.transmit(external, BOOK, BITS), 0.6, 1)
    fused = arrays.receive(CODE, BOOK, y, h, 0.6, receiver=options, **WANTED)
    assert 5 < (fused[0] != BITS).any((1, 2)).sum() < 95 and len(set(fused[2])) > 2
    assert agree(arrays.receive(external, BOOK, y, h, 0.6, receiver=options, **WANTED), fused)


def test_our_detector_as_a_users_gives_the_fused_result():
    # A user's message is its prior alone, so the detector has no memory.
    options = nb.ReceiverOptions(user_messages="prior", schedule="serial")
    y, h = received(arrays.transmit(CODE, BOOK, BITS), 0.6, 1)
    y[3, 0, 0, 0] = np.nan
    fused = arrays.receive(CODE, BOOK, y, h, 0.6, receiver=options, **WANTED)
    ours = nb.SCMADetector(BOOK, output="symbol", num_iterations=1, extrinsic=True)
    receiver = nb.JIDDReceiver(nb.Transmitter(CODE, BOOK), options, detector=ours, **WANTED)
    before = library.frames_done()
    assert agree(tf.function(receiver, jit_compile=True, autograph=False)(y, h, 0.6), fused)
    assert library.frames_done() == before + 100
    assert not agree(
        arrays.receive(CODE, BOOK, y, h, 0.6, detector=lambda *inputs: 0 * inputs[3], **WANTED), fused, 5
    )


def fit_channel(y, h, no, prior, err_var):
    """The linear estimate of gains that hold for a whole frame, with the decoders' soft symbols as pilots."""
    weights = np.exp(prior - np.max(prior, -1, keepdims=True))
    weights /= weights.sum(-1, keepdims=True)
    x = np.einsum("bjem,jmk->bekj", weights, BOOK.points)
    spread = np.einsum("bjem,jmk->bek", weights, abs(BOOK.points) ** 2) - (abs(x) ** 2).sum(-1)
    scaled, first = x.conj() / (np.asarray(no)[:, 0] + spread)[..., None], np.asarray(err_var)[0, 0, 0, 0, 0]
    covariance = np.linalg.inv(np.einsum("beki,bekj->bij", scaled, x) + np.eye(3) / first)
    gains = np.einsum(
        "bij,bj->bi",
        covariance,
        np.einsum("beki,bek->bi", scaled, np.asarray(y)[:, 0]) + np.asarray(h)[:, 0, :, 0, 0] / first,
    )
    return gains[:, None, :, None, None], np.einsum("bjj->bj", covariance).real[:, None, :, None, None]


def estimated_frames(code):
    random = np.random.default_rng(1)
    h = np.exp(2j * np.pi * random.random((100, 1, 3, 1, 1)))
    y = (h * arrays.transmit(code, BOOK, BITS)[:, None]).sum(2)
    return y + 0.4 * complex_normal(random, *y.shape), h + 0.6 * complex_normal(random, *h.shape), 0.16, 0.36


def test_an_estimator_gains_from_the_decoders():
    inputs = estimated_frames(CODE)
    errors = [
        (arrays.receive(CODE, BOOK, *inputs, estimator=own) != BITS).any(2).sum()
        for own in (None, fit_channel)
    ]
    assert errors[0] > 30 and errors[1] < 0.7 * errors[0]


def test_the_back_ends_agree_with_all_three_parts():
    def combine(logits):
        total = np.reshape(logits, [-1, 3, 10]).sum(1)
        return total > 0, np.tile(total, 3) - logits, (abs(total) > 3).all(1)

    def detect(y, h, no, prior):
        return arrays.detect(BOOK, y, h, no, prior, output="symbol", extrinsic=True)

    code = nb.ExternalCode(10, 30, lambda bits: np.tile(bits, 3), combine, compilable=False)
    inputs, parts = estimated_frames(code), {"detector": detect, "estimator": fit_channel, **WANTED}
    expected = arrays.receive(code, BOOK, *inputs, **parts)
    assert len(set(expected[2])) > 2
    for backend in ("native", "xla"):
        assert agree(
            nb.JIDDReceiver(nb.Transmitter(code, BOOK), backend=backend, **parts)(*inputs), expected, 96
        )


@pytest.mark.parametrize(
    ("part", "message"),
    [
        ({"decoder": lambda logits: logits}, "decoder must return"),
        (
            {"decoder": lambda logits: (logits, logits)},
            r"decoder's bits must have shape \[2, 10\], got \[2, 32\]",
        ),
        ({"detector": lambda y, *_: y.real}, r"detector's logits must have shape \[2, 3, 16, 4\]"),
        ({"estimator": lambda y, *_: (y[..., :2], 0)}, "estimator's h must broadcast"),
        ({"estimator": 3}, "estimator must be callable"),
    ],
)
def test_a_part_that_answers_wrongly_is_named_and_its_loop_is_closed(part, message):
    before = library.frames_done()
    with pytest.raises((TypeError, ValueError), match=message):
        arrays.receive(CODE, BOOK, np.ones((2, 1, 16, 3)), 1, 1, **part)
    assert library.frames_done() - before == (0 if "callable" in message else 2)


def test_a_users_exception_arrives_as_it_is():
    receiver = nb.JIDDReceiver(nb.Transmitter(CODE, BOOK), decoder=lambda logits: 1 / 0, compilable=False)
    with pytest.raises(ZeroDivisionError):
        receiver(np.ones((2, 1, 16, 3)), 1, 1)


def test_a_link_takes_own_parts_and_empty_batches():
    genie = {"estimator": lambda y, h, no, prior, err_var: (h, err_var)}
    link = nb.Link(CODE, BOOK, "rayleigh", **genie)
    np.testing.assert_array_equal(*link(4, 30.0))
    assert link(0, 30.0)[1].shape == (0, 3, 10)
    blind = nb.Link(CODE, BOOK, detector=lambda *inputs: np.zeros(inputs[3].shape), compilable=False)
    assert np.not_equal(*blind(4, 30.0)).mean() > 0.3
