"""Every layer in Keras models, stored and opened again."""

import json
import logging
import subprocess
import sys
from pathlib import Path

import keras
import numpy as np
import pytest
import tensorflow as tf

import nbpc_sionna as nb

BOOK = nb.Codebook.named("huawei")
CODE = nb.PolarCode(4, 16, 4, crc="CRC6", trials=200)
INTERLEAVER = nb.Interleaver.named("bit", 6, 16, 4, seed=7)  # not the one that a default would draw
QUICK = nb.ReceiverOptions(list_size=1, schedule="parallel", iterations=3)
RELEASED = Path(__file__).parent / "data" / "format_1"
DTYPES = {"single": "float32", "double": "float64"}
BITS = np.random.default_rng(0).integers(0, 2, [3, 6, 4]).astype(float)


@keras.saving.register_keras_serializable("tests")
class Chain(keras.Model):
    """All layers in a row."""

    def __init__(self, precision, **kwargs):
        super().__init__(**kwargs | {"dtype": DTYPES[precision]})
        self.precision, common = precision, {"precision": precision}
        self.book = nb.TrainableCodebook(BOOK, **common)
        self.encoder = nb.NBPolarEncoder(CODE, **common)
        self.mapper = nb.FOMSMapper(CODE, BOOK, INTERLEAVER, **common)
        self.modulator = nb.SCMAModulator(self.book, **common)
        self.detector = nb.SCMADetector(self.book, output="symbol", num_iterations=2, **common)
        self.demapper = nb.FOMSDemapper(CODE, BOOK, INTERLEAVER, **common)
        self.decoder = nb.NBPolarDecoder(CODE, 1, return_crc_status=True, **common)
        self.transmitter = nb.Transmitter(CODE, BOOK, INTERLEAVER, **common)
        self.receiver = nb.JIDDReceiver(self.transmitter, QUICK)
        for layer in (self.detector, self.decoder, self.receiver):
            layer.compilable = False  # compiling the "xla" back end would take most of the time

    def call(self, bits):
        x = self.modulator(self.mapper(self.encoder(bits)))
        logits = self.demapper(self.detector(keras.ops.sum(x, 1, keepdims=True), 1.0, 0.01))
        y = keras.ops.sum(self.transmitter(bits), 1, keepdims=True)
        return [x, logits, *self.decoder(logits), self.receiver(y, 1.0, no=0.01)]

    def get_config(self):
        return {"precision": self.precision}


@pytest.fixture(scope="module")
def chains():
    made = {precision: Chain(precision) for precision in DTYPES}
    for chain in made.values():
        chain.book.set_weights([chain.book.get_weights()[0] + 0.01])
    return made


def functional(chain):
    bits = keras.Input([6, 4], dtype=chain.dtype)
    return keras.Model(bits, chain.call(bits))


@pytest.mark.parametrize("precision", DTYPES)
def test_functional_and_subclassed_models_decode(chains, precision):
    chain = chains[precision]
    x, logits, decoded, passed, joint = outputs = functional(chain)(BITS)
    assert (x.dtype.real_dtype, logits.dtype, decoded.dtype, joint.dtype) == (DTYPES[precision],) * 4
    assert np.array_equal(decoded, BITS) and np.array_equal(joint, BITS) and np.all(passed)
    for ours, theirs in zip(outputs, chain(BITS), strict=True):
        np.testing.assert_array_equal(ours, theirs)


def test_predict_takes_batches_of_unknown_size(chains):
    outputs = functional(chains["single"]).predict(BITS, batch_size=2, verbose=0)
    assert np.array_equal(outputs[2], BITS) and np.array_equal(outputs[4], BITS)


@pytest.mark.parametrize("precision", DTYPES)
def test_configs_are_json_and_rebuild_the_layer(chains, precision):
    channel = nb.ChannelOptions("tdl-c", speed=3, user_powers_db=[0, 1, 2, 3, 4, 5])
    layers = [*chains[precision].layers, nb.Link(CODE, BOOK, channel, precision=precision)]
    transmitter = nb.Transmitter(CODE, chains[precision].book, precision=precision)
    layers += [nb.SCMAChannel(transmitter, channel), nb.SoftJIDDReceiver(transmitter, 2, schedule="serial")]
    layers.append(nb.SoftPolarDecoder(CODE, 2, soft_output=True, precision=precision))
    names = {type(layer).__name__ for layer in layers}
    assert names | {"BitErrorRate", "BlockErrorRate"} == {*nb.layers.__all__, "Link"}
    for layer in layers:
        text = json.dumps(layer.get_config())
        rebuilt = type(layer).from_config(json.loads(text))
        assert rebuilt.precision == precision
        assert json.dumps(rebuilt.get_config()) == text
        with pytest.raises(ValueError, match="format version 2"):
            type(layer).from_config(layer.get_config() | {"version": 2})


def test_a_subclassed_model_keeps_its_weights(chains, tmp_path):
    chain = chains["single"]
    chain(BITS)
    chain.save(tmp_path / "chain.keras")
    loaded = keras.saving.load_model(tmp_path / "chain.keras")
    np.testing.assert_array_equal(loaded.book.points, chain.book.points)


OPEN = """
import sys
import nbpc_sionna
assert "tensorflow" not in sys.modules and "keras" not in sys.modules
import keras, numpy as np
assert "nbpc_sionna.layers" not in sys.modules
for stem in sys.argv[1:]:
    model = keras.saving.load_model(stem + ".keras")
    assert len(model.trainable_weights) == 1, "modulator and detector must still share their codebook"
    for layer in model.layers:
        if type(layer).__name__ in ("SCMADetector", "NBPolarDecoder", "JIDDReceiver"):
            layer.compilable = False
    np.savez(stem + "_opened.npz", *model(np.load(stem + ".npz")["bits"]))
"""


def test_a_new_process_gives_identical_output(chains, tmp_path):
    expected = {}
    for precision, chain in chains.items():
        functional(chain).save(tmp_path / f"{precision}.keras")
        np.savez(tmp_path / precision, bits=BITS)
        expected[precision] = chain(BITS)
    done = subprocess.run([sys.executable, "-c", OPEN, *DTYPES], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    for precision, outputs in expected.items():
        opened = np.load(tmp_path / f"{precision}_opened.npz").values()
        for ours, theirs in zip(outputs, opened, strict=True):
            assert ours.dtype == theirs.dtype
            np.testing.assert_array_equal(ours, theirs)


def test_a_model_of_format_1_still_opens():
    """The two files stand for what users have stored: never write them again."""
    bits, *expected = np.load(RELEASED.with_suffix(".npz")).values()
    model = keras.saving.load_model(RELEASED.with_suffix(".keras"))
    for ours, theirs in zip(model(bits), expected, strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-3, atol=1e-5)


def test_python_functions_are_refused_by_name():
    external = nb.ExternalCode(4, 16, abs, abs)
    with pytest.raises(TypeError, match="code is an ExternalCode"):
        nb.Transmitter(external, BOOK).get_config()
    with pytest.raises(TypeError, match="decoder cannot be stored"):
        nb.JIDDReceiver(nb.Transmitter(CODE, BOOK), decoder=abs).get_config()


def test_many_layers_raise_no_retracing_warning(caplog):
    with caplog.at_level(logging.WARNING, "tensorflow"):
        for _ in range(6):
            nb.SCMAModulator(BOOK)(tf.zeros([6, 1]))
    assert "retracing" not in caplog.text
