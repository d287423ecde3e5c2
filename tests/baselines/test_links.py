import json
import subprocess
import sys

import numpy as np
import pytest
import tensorflow as tf

from nbpc_sionna import Codebook
from nbpc_sionna.baselines import SCHEMES, make_link
from nbpc_sionna.native import library
from nbpc_sionna.sim.studies.identity import task_hash
from nbpc_sionna.sim.studies.plan import make_plan


def ber(batch):
    return np.mean(batch.bits.numpy() != batch.decoded.numpy())


def test_scan_jidd_lands_on_the_curve_of_pan():
    link = make_link("polar-scan", 128, 256, interleaver="bit")
    assert 3.3e-2 / 1.5 < ber(link.run(1024, 3.0, seed=[1, 2])) < 3.3e-2 * 1.5


def test_uncoded_scma_lands_on_the_curve_of_aff3ct():
    link = make_link("uncoded", 128)
    random = np.random.default_rng(3)
    for ebno_db, published in [(4, 7.1e-2), (8, 6.2e-3), (10, 1.3e-3), (12, 3.2e-4)]:
        bits = random.integers(0, 2, (512, 6, 128)).astype(np.float32)
        clean, no = (
            link.transmitter(bits).numpy().sum(axis=1, keepdims=True),
            float(link.noise_variance(ebno_db)),
        )
        y = clean + np.sqrt(no / 2) * (random.standard_normal((*clean.shape, 2)) @ [1, 1j])
        # AFF3CT's detector assumes twice the noise. Its labels list the two bits in the other order.
        decoded = link.receiver(y, 1.0, 2 * no)[0]
        assert published / 1.5 < np.mean(decoded.numpy() != bits) < published * 1.5


@pytest.mark.parametrize(
    "scheme, options",
    [
        ("polar-scan", {"k": 15, "n": 100, "stopping": "crc", "channel": "rayleigh"}),  # punctured
        ("cajids", {"k": 37, "n": 101, "crc": "CRC11", "book": Codebook.design(6, 4, 8)}),  # shortened
        ("ldpc-5g", {"k": 41, "n": 99, "interleaver": "bit"}),
        ("nb-ldpc", {"k": 40, "n": 100, "q": 8}),
    ],
)
def test_any_size_decodes_when_the_noise_is_low_and_only_then(scheme, options):
    link = make_link(scheme, **options)
    ebno_db = np.repeat([25, -5], 16).astype(np.float32)
    batch = link.run(32, ebno_db, seed=[1, 2])
    right = np.all(batch.bits.numpy() == batch.decoded.numpy(), axis=-1)
    assert right[:16].all() and batch.crc_ok.numpy()[:16].all()
    assert right[16:].mean() < 0.1 and batch.crc_ok.numpy()[16:].mean() < 0.5
    assert batch.iterations.numpy()[:16].mean() < 3 < batch.iterations.numpy()[16:].mean()


def test_sionnas_decoder_in_the_tensorflow_loop_makes_the_same_decisions():
    options = {"receiver": "paper", "iterations": 2, "inner_iterations": 3, "stopping": "never"}
    ours, theirs = (make_link("ldpc-5g", 40, 96, backend=name, **options) for name in ("native", "xla"))
    random = np.random.default_rng(5)
    bits = random.integers(0, 2, (16, 6, 40)).astype(np.float32)
    clean = ours.transmitter(bits).numpy().sum(axis=1, keepdims=True)
    y = clean + 0.6 * (random.standard_normal((*clean.shape, 2)) @ [1, 1j])
    first = ours.receiver(y, 1.0, 0.72)
    tf.config.run_functions_eagerly(True)  # compiling Sionna's decoder takes 20 s
    try:
        second = theirs.receiver(y, 1.0, 0.72)
    finally:
        tf.config.run_functions_eagerly(False)
    errors = np.mean(first[0].numpy() != bits)
    assert errors > 0.02 and np.mean(first[0].numpy() != second[0].numpy()) < errors / 10
    assert first[2].numpy().tolist() == second[2].numpy().tolist() == [2] * 16


def test_cajids_spends_fewer_cycles_than_full_passes_when_it_fails():
    steps = make_link("cajids").decoder_steps(8, -3.0).numpy()
    full_pass = 2 * 256 - 2 + 128
    assert steps.shape == (8, 6) and steps.min() > 3 * full_pass and steps.mean() < 4.9 * full_pass


def test_nan_and_huge_samples_stay_in_their_frames():
    link = make_link("ldpc", 20, 48)
    bits = np.random.default_rng(4).integers(0, 2, (3, 6, 20)).astype(np.float32)
    y = link.transmitter(bits).numpy().sum(axis=1, keepdims=True)
    y[0, 0, 0, 0], y[1] = np.nan, 1e30
    decoded, passed, iterations = (part.numpy() for part in link.receiver(y, 1.0, 1e-3))
    assert iterations[0] == 0 and not passed[0].any() and np.isin(decoded, (0, 1)).all()
    np.testing.assert_array_equal(decoded[2], bits[2])


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_campaign_builds_the_same_link_and_its_config_restores_it(scheme):
    plan = make_plan({"ebno": 3, "scheme": scheme, "k": 24, "n": 64, "detector_passes": 2})
    link = make_link(scheme, 24, 64, detector_passes=2)
    restored = type(link).from_config(json.loads(json.dumps(link.get_config())))
    assert task_hash(plan.build()) == task_hash(link) == task_hash(restored)
    code = link.code
    assert (plan.description["q"], plan.description["n"]) == (code.q, code.n)
    assert (plan.description["crc"] is None) == (code.crc_length == 0)
    assert float(link.noise_variance(0)) == pytest.approx(code.n / 2 / 24)


def test_a_campaign_takes_the_options_of_a_baselines_decoder():
    changes = {"scale": 1, "offset": 0, "inner_iterations": 5}
    plan = make_plan({"ebno": 3, "scheme": "ldpc", "k": 24, "n": 64, **changes})
    assert task_hash(plan.build()) == task_hash(make_link("ldpc", 24, 64, **changes))
    assert changes.items() <= plan.description.items()
    for scheme in ("nb-polar", "cajids"):
        with pytest.raises(ValueError, match=f"scheme '{scheme}' has no option 'scale'"):
            make_plan({"ebno": 3, "scheme": scheme, "scale": 1})


def test_everything_that_changes_counts_changes_the_task():
    changes = [
        {},
        {"scale": 0.5},
        {"offset": 0},
        {"inner_iterations": 5},
        {"design_seed": 1},
        {"iterations": 3},
    ]
    changes += [{"receiver": "paper"}, {"interleaver": "bit"}, {"channel": "rayleigh"}, {"backend": "xla"}]
    assert len({task_hash(make_link("ldpc", 24, 64, **change)) for change in changes}) == len(changes)


@pytest.mark.parametrize(
    "options, message",
    [
        ({"scheme": "ldpc5g"}, "Did you mean 'ldpc-5g'"),
        ({"scheme": "ldpc", "list_size": 4}, "no option 'list_size'"),
        ({"scheme": "ldpc", "receiver": "nsd"}, "'soft', 'paper'"),
        ({"scheme": "ldpc", "q": 4}, "is binary"),
        ({"scheme": "ldpc", "k": 255}, "rate of at most"),
        ({"scheme": "nb-ldpc", "q": 6}, "power of two"),
        ({"scheme": "cajids", "n": 8192}, "n must be between 1 and 4096"),
        ({"scheme": "cajids", "construction": "matched"}, "only the scheme 'nb-polar'"),
        ({"scheme": "ldpc-5g", "k": 12}, "5G has no LDPC code"),
        ({"scheme": "cajids", "backend": "xla"}, "needs the native kernels"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        make_plan({"ebno": 3, **options}).build.runnable(natively=False)


def test_missing_kernels_are_named(monkeypatch):
    monkeypatch.setattr(library, "failure", lambda: "they were not built")
    with pytest.warns(match="were not built"), pytest.raises(ValueError, match="needs the native kernels"):
        make_link("polar-scan")


def test_options_are_checked_without_tensorflow():
    script = (
        "import sys; from nbpc_sionna.sim.studies.plan import make_plan\n"
        "from nbpc_sionna.baselines import SCHEMES\n"
        "for scheme in SCHEMES: make_plan({'ebno': 3, 'scheme': scheme, 'gamma': 1} if 'nb-polar' in scheme "
        "else {'ebno': 3, 'scheme': scheme})\n"
        "sys.exit('tensorflow' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
