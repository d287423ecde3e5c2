"""What every layer must do: any leading axes, empty and unknown batches, graphs, XLA, and clear errors."""

import functools

import numpy as np
import pytest
import tensorflow as tf
from oracles import complex_normal, small_code

import nbpc_sionna as nb

CODE, BOOK = small_code(4, 8, 4), nb.Codebook.design(3, 3, 4)
SMALL = nb.ReceiverOptions.preset("nsd").replace(list_size=2, iterations=2)
RANDOM = np.random.default_rng(0)


def real(*shape):
    return RANDOM.standard_normal((6, *shape)).astype(np.float32)


def integers(high, *shape):
    return RANDOM.integers(0, high, (6, *shape)).astype(np.float32)


FRAMES = [complex_normal(RANDOM, 6, 1, 4, 3), complex_normal(RANDOM, 6, 1, 3, 4, 3), abs(real())]
LAYERS = {
    "encoder": (lambda backend: nb.NBPolarEncoder(CODE, backend), [integers(2, 4)]),
    "decoder": (lambda backend: nb.NBPolarDecoder(CODE, 2, backend), [real(8)]),
    "transmitter": (lambda backend: nb.Transmitter(CODE, BOOK, backend=backend), [integers(2, 3, 4)]),
    "detector": (lambda backend: nb.SCMADetector(BOOK, num_iterations=1, backend=backend), FRAMES),
    "receiver": (lambda backend: nb.JIDDReceiver(nb.Transmitter(CODE, BOOK), SMALL, backend), FRAMES),
    "mapper": (lambda _: nb.FOMSMapper(CODE, BOOK), [integers(2, 3, 8)]),
    "demapper": (lambda _: nb.FOMSDemapper(CODE, BOOK, output="symbol"), [real(3, 4, 4)]),
    "modulator": (lambda _: nb.SCMAModulator(BOOK), [integers(4, 3, 4)]),
}
EVERY = [(name, "xla") for name in LAYERS] + [(name, "native") for name in list(LAYERS)[:5]]


@functools.cache
def case(name, backend):
    make, inputs = LAYERS[name]
    layer = make(backend)
    return layer, inputs, layer(*inputs).numpy()


@pytest.mark.parametrize(("name", "backend"), EVERY)
def test_unknown_and_empty_batches_under_xla(name, backend):
    layer, inputs, expected = case(name, backend)
    signature = [tf.TensorSpec([None, None, *x.shape[1:]], x.dtype) for x in inputs]
    function = tf.function(layer, input_signature=signature, jit_compile=True)
    outputs = function(*(x.reshape(2, 3, *x.shape[1:]) for x in inputs))
    np.testing.assert_allclose(outputs, expected.reshape(2, 3, *expected.shape[1:]), atol=1e-4)
    assert function(*(x[None, :0] for x in inputs)).shape == (1, 0, *expected.shape[1:])


@pytest.mark.parametrize(("name", "backend"), EVERY)
def test_no_batch_axis_in_a_plain_graph(name, backend):
    layer, inputs, expected = case(name, backend)
    np.testing.assert_allclose(
        tf.function(layer)(*(tf.constant(x[2]) for x in inputs)), expected[2], atol=1e-4
    )


@pytest.mark.parametrize("name", LAYERS)
def test_a_wrong_shape_is_named(name):
    layer, (first, *others), _ = case(name, "xla")
    wrong = first[:, 1:] if name == "modulator" else first[..., 1:]
    with pytest.raises(ValueError, match=r"(bits|logits|coded|labels|y) must have shape \[\.\.\., "):
        layer(wrong, *others)


@pytest.mark.parametrize("name", ["detector", "receiver"])
def test_a_channel_or_variance_that_does_not_broadcast_is_named(name):
    layer, (y, h, no), _ = case(name, "native")
    with pytest.raises(ValueError, match="h must broadcast"):
        layer(y, h[:, :, :2], no)
    with pytest.raises(ValueError, match="no must broadcast"):
        layer(y, h, no[:5])


def test_bad_constructor_arguments_are_named():
    with pytest.raises(TypeError, match="code must be a PolarCode"):
        nb.NBPolarDecoder(BOOK)
    with pytest.raises(ValueError, match="list_size must be between"):
        nb.NBPolarDecoder(CODE, 1025)
    with pytest.raises(ValueError, match="backend must be one of"):
        nb.NBPolarEncoder(CODE, "gpu")
    with pytest.raises(ValueError, match="return_crc_status needs a code with a CRC"):
        nb.NBPolarDecoder(CODE, return_crc_status=True)
    with pytest.raises(ValueError, match=r"receiver must be one of.*Did you mean 'soft'"):
        nb.Link(CODE, BOOK, receiver="sotf")
    with pytest.raises(ValueError, match="detector='maxlog' would enumerate"):
        nb.Link(CODE, nb.Codebook.design(24, 8, 16), receiver="nsd")
