"""The decoder and the receiver that have a gradient, against independent definitions."""

import numpy as np
import pytest
import tensorflow as tf
from oracles import all_words, complex_normal, kronecker_encode, noisy_logits, received, small_code
from scipy.special import logsumexp

import nbpc_sionna as nb
from nbpc_sionna import arrays

CODE = small_code(5, 14, 4)  # rate matched, with a padded symbol
PRETRANSFORMED = small_code(26, 64, 4, "CRC6", pretransform=True)
# Users and resources of unequal degree.
BOOK = nb.Codebook.design(4, 3, 4, graph=[[1, 1, 0, 1], [0, 1, 1, 0], [1, 0, 0, 0]])
WEIGHTS = {"evidence_weights": [0.8, 1.2], "feedback_weights": [0.6, 1.3]}


@pytest.fixture
def uncompiled():
    tf.config.run_functions_eagerly(True)
    yield
    tf.config.run_functions_eagerly(False)


def payloads(*shape):
    return np.random.default_rng(0).integers(0, 2, shape).astype(np.float32)


@pytest.mark.parametrize("code", [small_code(8, 8, 4), small_code(4, 8, 16), small_code(1, 8, 2)], ids=str)
@pytest.mark.parametrize("backend", ["native", "xla"])
def test_payload_logits_are_exact_where_the_graph_allows(uncompiled, code, backend):
    words = all_words(code.k)
    coded = kronecker_encode(code, words)
    logits = noisy_logits(coded[[0, 1, -1]], -4, 1)
    scores = logits @ coded.T
    exact = [logsumexp(scores[:, bit == 1], 1) - logsumexp(scores[:, bit == 0], 1) for bit in words.T]
    ours = nb.SoftPolarDecoder(code, backend=backend)(logits).numpy()
    np.testing.assert_allclose(ours, np.transpose(exact), atol=1e-4)


@pytest.mark.parametrize(
    "code",
    [CODE, small_code(20, 64, 2, "CRC6"), small_code(30, 100, 64), small_code(48, 128, 16), PRETRANSFORMED],
    ids=str,
)
def test_the_decoder_passes_the_native_messages_and_finds_the_payload(uncompiled, code):
    bits = payloads(11, code.k)
    decoder, coded = nb.SoftPolarDecoder(code, soft_output=True), arrays.encode(code, bits)
    logits = noisy_logits(coded, -5, 1)
    np.testing.assert_allclose(
        decoder(logits)[1], arrays.decode(code, logits, soft_output=True)[1], atol=2e-3
    )
    logits = noisy_logits(coded, 6, 1)
    logits[0, 0], logits[1] = np.nan, np.where(coded[1], np.inf, -np.inf)
    found = decoder(logits)[0].numpy()
    assert not found[0].any() and np.array_equal(found[1:] > 0, bits[1:])


def test_more_passes_decode_better(uncompiled):
    code, bits = small_code(64, 128, 16), payloads(200, 64)
    logits = noisy_logits(arrays.encode(code, bits), -1, 1)
    one, four = (np.sum((nb.SoftPolarDecoder(code, n)(logits).numpy() > 0) != bits) for n in (1, 4))
    assert 0 < four < 0.8 * one


@pytest.mark.parametrize("code", [CODE, small_code(4, 16, 4, pretransform=True)], ids=str)
def test_the_decoders_gradient_matches_finite_differences(uncompiled, code):
    logits, direction = np.random.default_rng(0).normal(size=[2, 3, code.n])

    def loss(logits, backend, precision):
        decoder = nb.SoftPolarDecoder(code, 2, backend, soft_output=True, precision=precision)
        return tf.reduce_sum(tf.tanh(tf.concat(decoder(logits), 1)))

    above, below = (loss(logits + step * direction, "xla", "double") for step in (1e-6, -1e-6))
    with tf.GradientTape() as tape:
        tape.watch(logits := tf.constant(logits))
        value = loss(logits, "native", "single")
    assert np.sum(tape.gradient(value, logits) * direction) == pytest.approx(
        float(above - below) / 2e-6, rel=1e-4
    )


def test_leading_axes_a_frame_with_a_nan_and_an_empty_batch(uncompiled):
    receiver, bits = (
        nb.SoftJIDDReceiver(nb.Transmitter(CODE, BOOK), 1, schedule="parallel"),
        payloads(1, 2, 4, 5),
    )
    y = arrays.transmit(CODE, BOOK, bits).sum(2, keepdims=True)
    y[0, 0, 0, 0, 0] = np.nan
    broken, sound = receiver(y, 1.0, 0.01).numpy()[0]
    assert not broken.any() and np.array_equal(sound > 0, bits[0, 1])
    assert receiver(y[:, :0], 1.0, 0.01).shape == (1, 0, 4, 5)


def repeating(logits):
    return tf.sigmoid(logits[:, : CODE.k]), 0.7 * tf.roll(tf.cast(logits, tf.float32), 3, 1)


def nearest(y, h, no, prior):
    """Any detector will do whose answer depends on the other users' priors."""
    faded = np.einsum("fajek,jmk->fjemk", h, BOOK.points)
    return 0.5 * np.roll(prior, 1, 1) - np.sum(abs(np.asarray(y)[:, :, :, None] - faded) ** 2, -1) / 4


@pytest.mark.parametrize(
    ("part", "schedule", "interleaver"),
    [
        ("decoder", "local", "symbol"),
        ("decoder", "serial", "bit"),
        ("decoder", "parallel", "symbol"),
        ("detector", "local", "symbol"),
        ("detector", "parallel", "bit"),
    ],
)
def test_an_own_part_gets_what_it_gets_in_the_native_loop(part, schedule, interleaver):
    heard = []

    def spy(*inputs):
        heard.append(tf.nn.log_softmax(inputs[-1]) if part == "detector" else inputs[0])
        return (nearest if part == "detector" else repeating)(*inputs)

    transmitter = nb.Transmitter(CODE, BOOK, interleaver)
    y, h = received(arrays.transmit(CODE, BOOK, payloads(3, 4, 5), interleaver), 1.0, 1)
    soft = nb.SoftJIDDReceiver(transmitter, 2, schedule=schedule, **{part: spy})
    soft.set_weights(list(map(np.array, WEIGHTS.values())))
    soft(y, h, 1.0, err_var=0.1)
    ours, heard = heard, []
    options = soft.to_options().replace(
        iterations=2, list_trust=0, hold_below=0, fix_below=0, stopping="never"
    )
    arrays.receive(
        CODE, BOOK, y, h, 1.0, err_var=0.1, receiver=options, interleaver=interleaver, **{part: spy}
    )
    assert len(ours) == (2 if schedule == "parallel" else 8)
    if part == "decoder" and schedule == "parallel":  # words come in another order
        ours = [tf.reshape(tf.transpose(tf.reshape(each, [4, 3, -1]), [1, 0, 2]), [12, -1]) for each in ours]
    np.testing.assert_allclose(ours, heard, atol=2e-3)


class Gradients:
    """The loss of one frame for each Eb/N0, and its slopes to the weights, y, h and no."""

    def __init__(self, precision):
        self.book = nb.TrainableCodebook(BOOK, precision=precision)
        self.transmitter = nb.Transmitter(CODE, self.book, precision=precision)
        self.receiver = nb.SoftJIDDReceiver(self.transmitter, 2)
        self.receiver.set_weights([*map(np.array, WEIGHTS.values()), *self.book.get_weights()])
        self.weights = [weight.value for weight in self.receiver.trainable_weights]
        self.bits, real, complex = payloads(6, 4, 5), self.receiver.rdtype, self.receiver.cdtype
        self.specs = [
            tf.TensorSpec([None, 2, 7, 3], complex),
            tf.TensorSpec([None, 2, 4, 7, 3], complex),
            tf.TensorSpec([None], real),
        ]
        self.receiver.compilable = self.transmitter.compilable = False  # which would take most of the time
        self.function = tf.function(self._run, self.specs, autograph=False)

    def _run(self, noise, h, no):
        with tf.GradientTape() as tape:
            tape.watch([noise, h, no])
            y = tf.reduce_sum(h * self.transmitter(self.bits)[:, None], 2) + noise
            logits = self.receiver(y, h, no, err_var=0.1 * no[:, None, None, None, None])
            loss = tf.reduce_sum(tf.math.softplus(logits * (1 - 2 * self.bits)))
        return loss, tf.nest.map_structure(
            tf.convert_to_tensor, tape.gradient(loss, [*self.weights, noise, h, no])
        )

    def __call__(self, *inputs):
        loss, slopes = self.function(
            *(np.asarray(a, b.dtype.name) for a, b in zip(inputs, self.specs, strict=True))
        )
        return float(loss), [slope.numpy() for slope in slopes]


def observation(ebno_db, seed=0):
    random, no = np.random.default_rng(seed), 7 / 5 * 10 ** (-np.array(ebno_db) / 10)
    noise = complex_normal(random, 6, 2, 7, 3) * np.sqrt(no)[:, None, None, None]
    return [noise, complex_normal(random, 6, 2, 4, 7, 3).astype(complex), no]


@pytest.fixture(scope="module")
def gradients():
    return {precision: Gradients(precision) for precision in ("single", "double")}


@pytest.mark.parametrize("which", range(6), ids=["evidence", "feedback", "codebook", "y", "h", "no"])
def test_gradients_match_finite_differences_and_each_other(gradients, which):
    exact, inputs, random = gradients["double"], observation([-10, -6, -3, 0, 3, 6]), np.random.default_rng(1)
    slope = exact(*inputs)[1][which]
    direction = random.normal(size=slope.shape) + (
        1j * random.normal(size=slope.shape) if which in (3, 4) else 0
    )

    def loss(step):
        if which >= 3:
            return exact(
                *(part + (step * direction if i == which - 3 else 0) for i, part in enumerate(inputs))
            )[0]
        exact.weights[which].assign_add(step * direction)
        value = exact(*inputs)[0]
        exact.weights[which].assign_sub(step * direction)
        return value

    assert np.vdot(slope, direction).real == pytest.approx((loss(1e-6) - loss(-1e-6)) / 2e-6, rel=1e-6)
    assert gradients["single"].receiver.backend == "native"
    np.testing.assert_allclose(gradients["single"](*inputs)[1][which], slope, atol=1e-3 * abs(slope).max())


@pytest.mark.parametrize("precision", ["single", "double"])
def test_nothing_is_nan_from_minus_10_to_40_db_even_if_the_receiver_is_misled(gradients, precision):
    for seed in range(2):
        noise, h, no = observation([-10, 0, 10, 20, 30, 40], seed)
        for inputs in (noise, h, no), (noise[[0] * 6], h, no), (0 * noise, 0 * h, no), (0 * noise, h, 0 * no):
            loss, slopes = gradients[precision](*inputs)
            assert np.isfinite(loss) and all(np.isfinite(slope).all() for slope in slopes)


def test_xla_does_not_compile_again_for_each_batch(gradients):
    single = gradients["single"]
    inputs = [tf.constant(a, b.dtype) for a, b in zip(observation([0] * 6), single.specs, strict=True)]
    compiled = tf.function(single._run, single.specs, autograph=False, jit_compile=True)
    header = compiled.experimental_get_compiler_ir(*inputs)("hlo").splitlines()[0]
    assert "c64[6,2,7,3]" in header.split("->")[0] and "c64[6,2,4,7,3]" in header.split("->")[0]


def test_what_has_no_gradient_is_refused():
    with pytest.raises(TypeError, match="LdpcCode has no decoder with a gradient"):
        nb.SoftJIDDReceiver(nb.Transmitter(nb.LdpcCode.design(4, 12), BOOK))
    with pytest.raises(ValueError, match="compilable=False has no gradient"):
        nb.SoftJIDDReceiver(nb.Transmitter(nb.ExternalCode(4, 8, abs, abs, compilable=False), BOOK))
    with pytest.raises(ValueError, match="num_iterations must be between 1 and 32"):
        nb.SoftJIDDReceiver(nb.Transmitter(CODE, BOOK), 33)
    with pytest.raises(TypeError, match="code must be a PolarCode"):
        nb.SoftPolarDecoder(nb.LdpcCode.design(4, 12))
    with pytest.raises(ValueError, match="runs only in a Link"):
        nb.SCMAChannel(nb.Transmitter(CODE, BOOK), nb.ChannelOptions("tdl-a", estimation="iterative"))
    with pytest.raises(TypeError, match=r"to_codebook\(\)"):
        nb.Link(CODE, nb.TrainableCodebook(BOOK))
