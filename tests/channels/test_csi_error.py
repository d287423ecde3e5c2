import numpy as np
import pytest
import tensorflow as tf
from sionna.phy import config

import nbpc_sionna as nb
from nbpc_sionna import sim

BOOK = nb.Codebook.named("huawei")


@pytest.mark.parametrize("stream", ["auto", "sionna"])
def test_bpsk_in_rayleigh_fading_meets_its_closed_form(stream):
    """The decision is the sign of the real part of y·conj(h + e), two normal numbers of known correlation."""
    link = {"scheme": "uncoded", "k": 500, "codebook": "bpsk", "channel": "rayleigh", "csi_error": 0.2}
    study = sim.Study(**link, ebno=10, max_errors=None, max_frames=512, batch_size=512, stream=stream)
    low, high = sim.run(study)[0].points[0].interval("ber", 0.999)
    assert low < (1 - 1 / np.sqrt(1.2 * 1.1)) / 2 < high < 1.1 * low


@pytest.mark.parametrize("model", ["awgn", "tdl-a"])
def test_the_receiver_gets_the_error_and_its_variance(model):
    sender = nb.Transmitter(nb.NoCode(32), BOOK)
    x, drawn = sender(tf.ones([50, 6, 32])), []
    for variance in (0, 0.3):
        config.seed = 4
        drawn.append(nb.SCMAChannel(sender, nb.ChannelOptions(model, csi_error=variance))(x, 5.0))
    (y, h, _, none), (same_y, estimate, _, err_var) = drawn
    np.testing.assert_allclose(y, same_y, atol=1e-5)
    assert np.var(estimate - h) == pytest.approx(0.3, rel=0.05)
    assert np.allclose(err_var, 0.3) and not np.any(none)


def test_it_is_hashed_stored_and_refused_beside_an_estimator():
    wrong = nb.ChannelOptions("rayleigh", csi_error=0.1)
    assert nb.ChannelOptions.from_config(wrong.get_config()) == wrong and wrong.get_config()["version"] == 4
    study = sim.Study(k=10, n=32, crc="CRC6", ebno=0, max_frames=1, grid={"csi_error": [0, 0.1, 0.2]})
    assert len({curve.task for curve in sim.run(study)}) == 3
    with pytest.raises(ValueError, match="needs estimation='perfect'"):
        nb.ChannelOptions("tdl-a", estimation="ls", csi_error=0.1)
