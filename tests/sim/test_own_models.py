"""Models and links that a label identifies."""

import pickle
import random

import numpy as np
import pytest
import tensorflow as tf
from scipy.special import erfc
from sim.standin import counts
from sionna.phy import channel, config, mapping

import nbpc_sionna as nb
from nbpc_sionna import sim
from nbpc_sionna.sim.running import executors
from nbpc_sionna.sim.running.batches import Job
from nbpc_sionna.sim.studies import shipping
from nbpc_sionna.sim.studies.identity import task_hash
from nbpc_sionna.sim.studies.model import Model

BOOK = nb.Codebook.named("huawei")


def bpsk(batch_size, ebno_db):
    bits = mapping.BinarySource()([batch_size, 50])
    y = channel.AWGN()(tf.complex(2 * bits - 1, 0.0), 10 ** (-ebno_db / 10))
    return bits, tf.math.real(y) > 0


def study(model, frames, **settings):
    return sim.Study(
        model=model,
        **{"label": "mine", "ebno": 2, "max_errors": None, "batch_size": 64} | settings,
        max_frames=frames,
    )


def on_a_worker(link, label, frames, batch_size):
    job = Job(task_hash(link, label), 2.0, 0, batch_size, 0, frames)
    batches = executors.simulate(nb.__version__, shipping.dumps((None, link, label)), job)
    return counts([sim.Curve("", "", {}, (sum(batches[1:], batches[0]),))])


def test_a_model_meets_theory_resumes_and_travels(tmp_path):
    state = config.tf_rng.state.numpy()
    sim.run(study(bpsk, 100), tmp_path / "r.csv")
    resumed = sim.run(study(bpsk, 640), tmp_path / "r.csv")
    low, high = resumed["mine"].points[0].interval("ber", 0.999)
    assert low < erfc(10**0.1) / 2 < high < 1.5 * low
    assert counts(resumed) == counts(sim.run(study(bpsk, 640))) == on_a_worker(Model(bpsk), "mine", 640, 64)
    assert np.array_equal(config.tf_rng.state, state)


def test_every_global_generator_gives_new_frames_on_resuming(tmp_path):
    def model(batch_size, ebno_db):
        tensors = config.tf_rng.normal([]), tf.random.get_global_generator().normal([])
        drawn.extend(
            [
                *map(float, tensors),
                config.np_rng.random(),
                config.py_rng.random(),
                np.random.rand(),
                random.random(),
            ]
        )
        return np.zeros((2, batch_size, 3, 4)).tolist()

    drawn = []
    for frames in (128, 256):
        np.random.seed(0)
        random.seed(0)
        (curve,) = sim.run(study(model, frames), tmp_path / "r.csv")
    assert len(set(drawn)) == len(drawn) == 4 * 6
    assert (curve.points[0].users, curve.points[0].block_bits) == (3, 4)


@pytest.mark.parametrize(
    ("output", "message"),
    [
        (np.zeros(3), "must return the bits sent and decoded"),
        ((np.zeros((5, 2)),) * 2, "starts with the batch size 64"),
        ((np.zeros((64, 2)), np.full((64, 2), -3.2)), "logits > 0"),
    ],
)
def test_a_models_mistakes_are_named(output, message):
    with pytest.raises((TypeError, ValueError), match=message):
        sim.run(study(lambda **_: output, 64))


def test_one_label_stands_for_one_model(tmp_path):
    def other(batch_size, ebno_db):
        return (np.zeros((batch_size, 7)),) * 2

    with pytest.raises(ValueError, match="needs a label"):
        study(bpsk, 64, label=None)
    with pytest.raises(ValueError, match="under one label"):
        sim.run(study(None, 64, grid={"model": [bpsk, other]}))
    sim.run(study(bpsk, 64), tmp_path / "r.csv")
    with pytest.raises(ValueError, match="needs a new label"):
        sim.run(study(other, 128), tmp_path / "r.csv")
    assert sim.read(tmp_path / "r.csv")[0].points[0].frames == 64


class Louder(nb.Link):
    def __init__(self, *arguments, gain=1.0):
        super().__init__(*arguments)
        self._gain = gain

    def noise_variance(self, ebno_db):
        return super().noise_variance(ebno_db) / self._gain


def inverting(logits):
    return np.float32(np.asarray(logits) < 0), np.zeros(logits.shape, np.float32)


def test_a_subclass_with_its_own_channel_and_decoder_runs_here_and_on_a_worker():
    options = nb.ChannelOptions(channel.RayleighBlockFading(1, 4, 1, 1), antennas=4)
    link = Louder(nb.NoCode(8), BOOK, options, gain=1e4)
    link.receiver = nb.JIDDReceiver(
        link.transmitter, decoder=inverting, compilable=False, return_crc_status=True, return_iterations=True
    )
    link.compilable = False
    results = sim.run(sim.Study(link=link, label="mine", ebno=2, max_frames=8, batch_size=8))
    assert results[0].points[0].ber == 1
    assert on_a_worker(link, "mine", 8, 8) == counts(results)


def test_own_objects_in_options_need_a_label():
    options = {
        "code": nb.ExternalCode(8, 8, np.copy, inverting, compilable=False),
        "ebno": 40,
        "max_frames": 4,
    }
    with pytest.raises(ValueError, match=r"needs a label.*ExternalCode"):
        sim.run(sim.Study(**options))
    study = pickle.loads(pickle.dumps(sim.Study(**options, label="mine", batch_size=4)))
    assert sim.run(study)["mine"].points[0].ber == 1


def test_a_call_of_its_own_is_not_bypassed():
    class Perfect(nb.Link):
        def call(self, batch_size, ebno_db):
            return (tf.zeros([batch_size, 6, 8]),) * 2

    link = Perfect(nb.NoCode(8), BOOK)
    with pytest.raises(ValueError, match="give it as model="):
        sim.Study(link=link, label="mine", ebno=2)
    assert sim.run(study(link, 64))[0].points[0].ber == 0
