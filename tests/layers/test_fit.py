"""Training through the coded link with Keras's own tools, and running the result natively."""

import contextlib

import keras
import numpy as np
import pytest
import sionna.phy
import tensorflow as tf
from oracles import small_code
from sionna.phy.mapping import BinarySource

import nbpc_sionna as nb
from nbpc_sionna import sim

CODE, START = small_code(6, 16, 4), nb.Codebook.design(3, 3, 4)
BITS = np.random.default_rng(0).integers(0, 2, [256, 3, 6]).astype("float32")
LOSS = keras.losses.BinaryCrossentropy(from_logits=True)


def coded_model(book, channel="awgn", **arguments):
    transmitter, bits = nb.Transmitter(CODE, book), keras.Input([3, 6])
    observation = nb.SCMAChannel(transmitter, channel)(transmitter(bits), 4.0)
    receiver = nb.SoftJIDDReceiver(transmitter, 2, name="receiver", **arguments)
    return keras.Model(bits, receiver(*observation))


def fit(model, seed, steps, **arguments):
    sionna.phy.config.seed, source = seed, BinarySource(seed=seed)
    data = tf.data.Dataset.range(steps).map(lambda _: (source([32, 3, 6]),) * 2)
    return model.fit(data, verbose=0, shuffle=False, **arguments).history


@contextlib.contextmanager
def mixed_policy():
    keras.config.set_dtype_policy("mixed_float16")
    try:
        yield
    finally:
        keras.config.set_dtype_policy("float32")


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    """From a codebook whose users are hard to tell apart."""
    path = tmp_path_factory.mktemp("fit") / "model.keras"
    start = nb.Codebook(START.points.real + 0.1j * START.points.imag)
    with mixed_policy():
        model = coded_model(nb.TrainableCodebook(start))
        model.compile(keras.optimizers.Adam(0.03), LOSS, metrics=[nb.BitErrorRate(), nb.BlockErrorRate()])
    history = fit(model, 1, 20, epochs=3, callbacks=[keras.callbacks.ModelCheckpoint(path)])
    return model, history, path


def test_fit_trains_codebook_and_weights(trained):
    model, history, _ = trained
    assert history["bler"][-1] < 0.7 * history["bler"][0] and history["ber"][-1] < history["bler"][-1]
    options = model.get_layer("receiver").to_options()
    assert 1 not in options.evidence_weights + options.feedback_weights
    lines = []
    model.summary(print_fn=lines.append)
    assert f"Trainable params: {3 * 4 * 3 * 2 + 4} " in "".join(lines)


def test_a_stored_model_goes_on_as_the_original_does(trained):
    model, *_, path = trained
    with mixed_policy():
        opened, before = keras.saving.load_model(path), model.get_weights()
    assert len(opened.trainable_weights) == 3
    tf.config.run_functions_eagerly(True)
    try:
        for each in (model, opened):
            sionna.phy.config.seed = 2
            each.train_on_batch(BITS[:4], BITS[:4])
    finally:
        tf.config.run_functions_eagerly(False)
    for old, ours, theirs in zip(before, model.get_weights(), opened.get_weights(), strict=True):
        assert np.array_equal(ours, theirs) and not np.array_equal(ours, old)


def test_a_clone_has_one_codebook_of_its_own(trained):
    model = trained[0]
    clone = keras.models.clone_model(model)
    assert len({id(weight) for weight in model.weights + clone.weights}) == 6


def test_the_result_runs_natively_and_is_stored_with_link_and_study(trained, tmp_path):
    model, history, _ = trained
    receiver = model.get_layer("receiver")
    book, options = receiver.transmitter.book.to_codebook(), receiver.to_options()
    link = nb.Link.from_config(nb.Link(CODE, book, receiver=options, backend="native").get_config())
    assert (link.book, link.receiver_options) == (book, options)
    sim.run(sim.Study(link=link, ebno=4, max_frames=256, max_errors=256), tmp_path / "study.csv")
    (curve,) = sim.read(tmp_path / "study.csv")
    assert curve.points[0].bler < 0.7 * history["bler"][0]
    np.testing.assert_allclose(curve.options["feedback_weights"], receiver.feedback_weights.numpy(), 1e-6)


@keras.saving.register_keras_serializable("tests")
class Decoder(keras.layers.Layer):
    def __init__(self, **kwargs):
        super().__init__(**kwargs)
        self.dropout, self.dense = keras.layers.Dropout(0.5), keras.layers.Dense(6 + 16)

    def build(self, shape):
        self.dense.build(shape)

    def call(self, logits):
        outputs = self.dense(self.dropout(logits))
        return keras.ops.sigmoid(outputs[:, :6]), outputs[:, 6:]


@keras.saving.register_keras_serializable("tests")
class Detector(keras.layers.Layer):
    def __init__(self, **kwargs):
        super().__init__(**kwargs)
        self.dense = keras.layers.Dense(12)

    def build(self):
        self.dense.build([6])

    def call(self, y, h, no, prior):
        logits = self.dense(tf.concat([tf.math.real(y[:, 0]), tf.math.imag(y[:, 0])], -1))
        return tf.transpose(tf.reshape(logits, [-1, 8, 3, 4]), [0, 2, 1, 3])


def test_an_own_detector_learns_in_the_loop_and_then_serves_the_native_one(tmp_path):
    keras.utils.set_random_seed(0)
    model = coded_model(START, detector=Detector(), schedule="parallel", trainable=False)
    model.compile(keras.optimizers.Adam(0.1), LOSS, jit_compile=True)
    fit(model, 1, 80)
    model.save(tmp_path / "own.keras")
    receiver = keras.saving.load_model(tmp_path / "own.keras").get_layer("receiver")
    assert receiver.to_options().feedback_weights == (1, 1)
    y = nb.arrays.transmit(CODE, START, BITS).sum(1, keepdims=True)
    native = nb.JIDDReceiver(
        receiver.transmitter, receiver.to_options(), detector=receiver.detector, compilable=False
    )
    assert np.mean(native(y, 1.0, 0.1) != BITS) < 0.1


def test_an_own_decoder_gets_gradients_and_keras_training_flag():
    model = coded_model(START, decoder=Decoder(), schedule="parallel")

    def logits(training):
        sionna.phy.config.seed = 1
        return model(BITS[:4], training=training)

    with tf.GradientTape() as tape:
        loss = LOSS(BITS[:4], logits(True))
    assert [np.any(slope) for slope in tape.gradient(loss, model.trainable_weights)] == [True] * 4
    assert loss != LOSS(BITS[:4], logits(False)) == LOSS(BITS[:4], logits(False))


@pytest.mark.parametrize(
    "channel",
    [
        nb.ChannelOptions("awgn", user_powers_db=[0, 3, 6]),
        nb.ChannelOptions("block-rayleigh", antennas=2, estimation="ls", cyclic_prefix_length=6),
    ],
    ids=["awgn", "ofdm"],
)
def test_the_channel_has_the_links_noise_and_a_gradient(channel):
    sionna.phy.config.seed, ebno_db = 0, np.repeat([0.0, 10.0], 128)
    transmitter = nb.Transmitter(CODE, START)
    layer, x = nb.SCMAChannel(transmitter, channel), tf.constant(nb.arrays.transmit(CODE, START, BITS))
    layer.compilable = False
    y, h, no, err_var = layer(x, ebno_db)
    np.testing.assert_allclose(no, nb.Link(CODE, START, channel).noise_variance(ebno_db), 1e-6)
    variance = no[:, None, None, None] + np.sum(err_var * abs(x[:, None]) ** 2, 2)
    assert np.mean(abs(y - np.sum(h * x[:, None], 2)) ** 2 / variance) == pytest.approx(1, abs=0.15)
    with tf.GradientTape() as tape:
        tape.watch(x)
        again, h, *_ = layer(x, 90.0)
        total = tf.math.real(again)
    assert not np.array_equal(again[:, 0], y[:, 0])
    if not channel.fading:
        np.testing.assert_allclose(tape.gradient(total, x), np.conj(h).sum(1), atol=1e-5)
    else:
        assert np.all(tape.gradient(total, x))


def test_metrics_count_logits_and_bits():
    bits = np.array([[[0, 1, 1], [1, 0, 0]], [[0, 0, 0], [1, 1, 1]]])
    logits = np.array([[[-2, 0.1, 5], [-1, 3, -1]], [[np.nan, -1, -1], [1, 1, 1]]])
    for metric, expected in (nb.BitErrorRate(), 3 / 12), (nb.BlockErrorRate(), 2 / 4):
        assert float(metric(bits, logits)) == pytest.approx(expected)
        assert float(metric(bits, bits)) == pytest.approx(expected / 2)
        with pytest.raises(ValueError, match="of one shape"):
            metric(bits, logits[:, :1])
