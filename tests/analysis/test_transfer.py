import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm

from nbpc_sionna import Codebook, PolarCode, analysis, arrays
from nbpc_sionna.analysis import transfer

SHORT = PolarCode(26, 64, 4, "CRC6", trials=500)


@pytest.fixture(autouse=True)
def small_samples(monkeypatch):
    monkeypatch.setattr(transfer, "_DETECTOR_BITS", 1 << 15)
    monkeypatch.setattr(transfer, "_DECODER_BITS", 1 << 15)


def bpsk_capacity(esno):
    def doubt(z):
        return norm.pdf(z) * np.logaddexp(0, -4 * esno - z * math.sqrt(8 * esno)) / math.log(2)

    return 1 - quad(doubt, -9, 9)[0]


@pytest.mark.parametrize("name", ["bpsk", "qpsk", "oma:2,4"])
def test_a_lone_user_gets_the_capacity_whatever_its_prior(name):
    chart = analysis.exit_chart(SHORT, Codebook.named(name), 2.0)
    np.testing.assert_allclose(chart.detector, bpsk_capacity(10**0.2 * 26 / 64), atol=0.02)
    assert chart.decoder[0] == pytest.approx(0, abs=1e-3) and chart.decoder[-1] == 1
    assert np.interp(0.5, chart.decoder, chart.inputs) == pytest.approx(26 / 64, abs=0.04)


def test_fading_gives_the_mean_capacity():
    chart = analysis.exit_chart(SHORT, Codebook.named("bpsk"), 4.0, fading=True)
    gains = -np.log((np.arange(40) + 0.5) / 40)
    expected = np.mean([bpsk_capacity(gain * 10**0.4 * 26 / 64) for gain in gains])
    assert chart.detector[0, 0] == pytest.approx(expected, abs=0.015)


def test_pieces_of_a_label_learn_from_each_others_priors_only():
    natural = Codebook(np.array([-3, -1, 1, 3]).reshape(1, 4, 1))
    whole = analysis.exit_chart(SHORT, natural, 5.0).detector[:, 0]
    bits = analysis.exit_chart(PolarCode(26, 64, 2, "CRC6", trials=500), natural, 5.0).detector[:, 0]
    assert np.ptp(whole) < 1e-3
    assert bits[0] + 0.03 < whole[0] < bits[-1] - 0.03
    assert bits.mean() == pytest.approx(whole[0], abs=0.015)  # the area theorem


def test_unequal_users_get_through_one_after_the_other():
    chart = analysis.exit_chart(SHORT, Codebook(np.array([[2, -2], [1, -1]])[..., None]))
    strong, weak = chart.trajectory[:, 1].T
    assert strong[0] > 0.5 > weak[0] and weak[-1] > 0.5
    assert chart.ebno_db == chart.threshold_ebno_db


def test_users_that_cannot_be_told_apart_have_no_threshold():
    chart = analysis.exit_chart(SHORT, Codebook(np.array([[1, -1]] * 4)[..., None]))
    assert chart.threshold_ebno_db is None
    assert "no threshold" in analysis.plot_exit_chart(chart).axes[0].get_title()


def test_half_of_the_long_blocks_fail_near_the_threshold():
    code, book = PolarCode(496, 1024, trials=1000), Codebook.named("huawei")
    threshold, random = analysis.exit_chart(code, book).threshold_ebno_db, np.random.default_rng(0)
    bits = random.integers(0, 2, (48, 6, 496))
    clean = arrays.transmit(code, book, bits).sum(axis=1)[:, None]
    noise = random.normal(size=(*clean.shape, 2)) @ [1, 1j] / math.sqrt(2)

    def block_error_rate(ebno_db):
        no = 512 / 496 / 10 ** (ebno_db / 10)
        return (
            (arrays.receive(code, book, clean + math.sqrt(no) * noise, 1.0, no) != bits).any(axis=-1).mean()
        )

    assert block_error_rate(threshold - 0.2) > 0.5 > block_error_rate(threshold + 0.5)


def test_the_picture_holds_both_curves_on_the_users_axes():
    from matplotlib.figure import Figure

    chart, axes = analysis.exit_chart(SHORT, Codebook.named("qpsk"), 3.0), Figure().add_subplot()
    assert analysis.plot_exit_chart(chart, axes) is axes.figure
    *_, detector, decoder = axes.lines
    np.testing.assert_array_equal(detector.get_xydata().T, [chart.inputs, chart.detector[:, 0]])
    np.testing.assert_array_equal(decoder.get_xydata().T, [chart.decoder, chart.inputs])
