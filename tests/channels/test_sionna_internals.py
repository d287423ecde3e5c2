"""Fails when Sionna changes what channels/sionna_internals.py relies on. Read the new source, then adapt."""

import hashlib
import inspect
from concurrent.futures import ThreadPoolExecutor

import pytest
from sionna.phy import config
from sionna.phy.channel import CIRDataset, RayleighBlockFading, tr38901

from nbpc_sionna.channels import sionna_internals
from nbpc_sionna.channels.seeding import seeded

RAYS = tr38901.ChannelCoefficientsGenerator


@pytest.mark.parametrize(
    ("member", "digest"),
    [
        (sionna_internals._generator.fget, "b7b8c47d"),
        (sionna_internals._array_offsets, "5e7ce160"),
        (sionna_internals._doppler, "21e171cb"),
        (RAYS._step_11_phase_matrix, "75d13720"),
        (RAYS._step_11_field_matrix, "dae8125e"),
        (RAYS._step_11_nlos, "1e6c673d"),
        (RAYS._step_11_los, "e6f0a60c"),
        (sionna_internals._sum, "2f0a10d3"),
        (RAYS._step_11_reduce_nlos, "d4bb0cc5"),
        (tr38901.AntennaElement, "c6c78e6f"),
        (sionna_internals._wrap, "086e231f"),
        (sionna_internals._couplings[0], "7d445718"),
        (sionna_internals._couplings[1], "7d445718"),
        (tr38901.CDL._shuffle_angles, "4fa2fead"),
        (tr38901.RaysGenerator._shuffle_angles, "0b6c32af"),
        (sionna_internals._cdl, "7dd94d65"),
        (RayleighBlockFading.__call__, "cf070e81"),
        (tr38901.CDL.__init__, "05c7c0ff"),
        (tr38901.SystemLevelChannel.__init__, "2b73f619"),
        (tr38901.UMiScenario.clip_carrier_frequency_lsp, "81ef3cec"),
        (tr38901.UMaScenario._compute_lsp_log_mean_std, "121d7b11"),
        (CIRDataset.__init__, "e9058c0a"),
    ],
    ids=lambda value: getattr(value, "__qualname__", ""),
)
def test_sionnas_source_is_the_one_that_was_read(member, digest):
    assert hashlib.sha256(inspect.getsource(member).encode()).hexdigest()[:8] == digest


def test_the_stand_in_generator_stays_in_its_thread_and_block():
    own = config.tf_rng
    with seeded([1, 2]) as stand_in, ThreadPoolExecutor(1) as pool:
        assert config.tf_rng is stand_in
        assert pool.submit(lambda: config.tf_rng).result() is own
    assert config.tf_rng is own
