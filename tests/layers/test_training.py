import warnings

import keras
import numpy as np
import pytest
import sionna.phy
import tensorflow as tf
from sionna.phy.channel import AWGN

import nbpc_sionna as nb

HUAWEI = nb.Codebook.named("huawei")
CODE = nb.PolarCode(8, 32, 4, crc="CRC6", trials=200)
NO = 0.5 * 10 ** (-10 / 10)  # Eb/N0 of 10 dB at two bits per codeword


class Uncoded(keras.Model):
    def __init__(self, book):
        super().__init__()
        self.modulator, self.detector = nb.SCMAModulator(book), nb.SCMADetector(book, num_iterations=2)

    def call(self, bits):
        x = self.modulator(2 * bits[..., ::2] + bits[..., 1::2])
        return self.detector(AWGN()(tf.reduce_sum(x, 1, keepdims=True), NO), 1.0, NO)


def random_bits(seed, frames):
    return np.random.default_rng(seed).integers(0, 2, [frames, 6, 64]).astype("float32")


def bit_errors(book):
    sionna.phy.config.seed = 2
    bits = random_bits(2, 512)
    return np.sum((Uncoded(book)(bits).numpy() > 0) != bits)


@pytest.fixture(scope="module")
def trained():
    sionna.phy.config.seed = 1
    book, bits = nb.TrainableCodebook(HUAWEI), random_bits(1, 8 * 80)
    model = Uncoded(book)
    model.compile(keras.optimizers.Adam(0.02), keras.losses.BinaryCrossentropy(from_logits=True))
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*gradient")
        model.fit(bits, bits, batch_size=8, shuffle=False, verbose=0)
    assert len(model.trainable_weights) == 1
    return book


def test_fit_lowers_the_bit_error_rate(trained):
    before, after = bit_errors(HUAWEI), bit_errors(trained.to_codebook())
    assert before > 400
    assert after < 0.6 * before


def test_the_result_is_saved_and_simulated_natively(trained, tmp_path):
    trained.to_codebook().save(tmp_path / "trained.npz")
    book = nb.Codebook.load(tmp_path / "trained.npz")
    np.testing.assert_allclose(book.points, trained.points, atol=1e-6)
    sent, decoded = nb.Link(CODE, book, backend="native")(16, 15.0)
    np.testing.assert_array_equal(decoded, sent)


@pytest.mark.parametrize(("precision", "tolerance"), [("single", 1e-6), ("double", 1e-14)])
def test_any_weights_keep_graph_and_energies(precision, tolerance):
    start = nb.Codebook(HUAWEI.points * np.arange(1, 7)[:, None, None])
    book = nb.TrainableCodebook(start, precision=precision)
    np.testing.assert_allclose(book.points, start.points, atol=tolerance)
    book.set_weights([np.random.default_rng(0).normal(size=[6, 4, 4, 2]) * 50])
    np.testing.assert_array_equal(book.to_codebook().graph, start.graph)
    norms = [np.linalg.norm(each.points, axis=(1, 2)) for each in (book, start)]
    np.testing.assert_allclose(*norms, rtol=tolerance)


@pytest.fixture
def uncompiled():
    """XLA takes half a minute over a gradient."""
    tf.config.run_functions_eagerly(True)
    yield
    tf.config.run_functions_eagerly(False)


@pytest.mark.parametrize("method", ["exact", "maxlog", "ep"])
def test_gradients_match_finite_differences_on_both_back_ends(uncompiled, method):
    random = np.random.default_rng(3)
    labels, direction = random.integers(0, 4, [2, 6, 3]), random.normal(size=[6, 4, 4, 2])
    noise = random.normal(size=[2, 2, 3, 4]) * 0.3

    def slope_and_loss(precision):
        book = nb.TrainableCodebook(HUAWEI, precision=precision)
        modulator = nb.SCMAModulator(book, precision=precision)
        detector = nb.SCMADetector(book, method=method, num_iterations=2, precision=precision)
        assert detector.backend == {"single": "native", "double": "xla"}[precision]

        def loss():
            y = tf.reduce_sum(modulator(labels), 1, keepdims=True) + noise
            return tf.reduce_sum(tf.tanh(detector(y, 1.0, 0.5)))

        with tf.GradientTape() as tape:
            value = loss()
        return np.sum(tape.gradient(value, book.trainable_weights)[0] * direction), loss, book

    slope, loss, book = slope_and_loss("double")
    (weights,), values = book.get_weights(), []
    for step in (1e-6, -1e-6):
        book.set_weights([weights + step * direction])
        values.append(float(loss()))
    assert slope == pytest.approx((values[0] - values[1]) / 2e-6, rel=1e-5)
    assert slope_and_loss("single")[0] == pytest.approx(slope, rel=1e-3)


@pytest.fixture(scope="module")
def receiver():
    return nb.JIDDReceiver(nb.Transmitter(CODE, HUAWEI))


@pytest.mark.parametrize("watched", ["y", "h", "no"])
def test_a_layer_without_a_gradient_says_so_for_each_input(receiver, watched):
    inputs = {"y": tf.ones([1, 1, 16, 4], tf.complex64), "h": tf.ones([], tf.complex64), "no": tf.ones([])}
    with tf.GradientTape() as tape:
        tape.watch(inputs[watched])
        bits = receiver(**inputs)
    with pytest.warns(UserWarning, match="JIDDReceiver has no gradient"):
        assert tape.gradient(bits, inputs[watched]) is None


@pytest.mark.filterwarnings("error:.*has no gradient")
@pytest.mark.parametrize("mode", [lambda step: step, tf.function], ids=["eager", "graph"])
def test_it_is_silent_where_no_gradient_is_lost(receiver, mode):
    gain = tf.Variable(2.0)

    def step():
        with tf.GradientTape() as tape:
            y = tf.reduce_sum(receiver.transmitter(tf.ones([1, 6, 8])), 1, keepdims=True)
            y *= tf.cast(gain, y.dtype)
            metric, loss = receiver(y, 1.0, 1.0), tf.reduce_sum(tf.abs(y))
        return tape.gradient(loss, gain), loss, metric

    gradient, loss, _ = mode(step)()
    assert float(gradient) == pytest.approx(float(loss) / 2, rel=1e-5)


@pytest.mark.parametrize(
    "clone", [keras.models.clone_model, lambda model: keras.Model.from_config(model.get_config())]
)
def test_a_clone_shares_a_codebook_of_its_own(clone):
    def branch(book):
        y = keras.ops.sum(nb.SCMAModulator(book)(labels), axis=1, keepdims=True)
        return nb.SCMADetector(book, num_iterations=1)(y, 1.0, 0.5)

    labels, huawei = keras.Input([6, 8]), nb.Codebook.named("huawei")
    model = keras.Model(labels, [branch(nb.TrainableCodebook(huawei, name="same")) for _ in range(2)])
    models = [model, clone(model), clone(model)]
    assert [len(each.trainable_weights) for each in models] == [2, 2, 2]
    assert len({id(weight) for each in models for weight in each.trainable_weights}) == 6


def test_points_keep_their_precision_under_a_mixed_policy():
    keras.config.set_dtype_policy("mixed_float16")
    try:
        book = nb.TrainableCodebook(nb.Codebook.named("huawei"))

        class Reader(keras.layers.Layer):
            def call(self, _):
                return book.points

        points = Reader()(np.zeros(1))
    finally:
        keras.config.set_dtype_policy("float32")
    np.testing.assert_allclose(points, nb.Codebook.named("huawei").points, atol=1e-6)
