"""Campaigns on the real link, kept small."""

import functools
import json
import pickle

import numpy as np
import pytest
import tensorflow as tf
from sim.standin import counts

import nbpc_sionna as nb
from nbpc_sionna import sim
from nbpc_sionna.cli import main
from nbpc_sionna.native import library
from nbpc_sionna.sim.running import background, executors
from nbpc_sionna.sim.running.batches import Job, batch_seed
from nbpc_sionna.sim.studies import schemes
from nbpc_sionna.sim.studies.identity import task_hash

SMALL = {"k": 10, "n": 32, "q": 4, "crc": "CRC6", "receiver": "nsd"}
POINT = {"ebno": 4, "max_frames": 40, "batch_size": 32, "stream": "sionna"}


@pytest.fixture(scope="module")
def link():
    return nb.Link(nb.PolarCode(10, 32, 4, "CRC6"), nb.Codebook.named("huawei"), receiver="nsd")


@pytest.fixture(scope="module")
def results(link):
    return sim.run(sim.Study(link=link, **POINT))


def test_counts_are_those_of_the_links_own_batches(link, results):
    run = tf.function(lambda seed: link.run(32, 4.0, seed=seed), jit_compile=link.compilable)
    outputs = [run(tf.constant(batch_seed(Job("", 4.0, 0, 32, 0, 0), batch))) for batch in (0, 1)]
    wrong = np.concatenate([output.bits != output.decoded for output in outputs])[:40]
    (point,) = results[0].points
    assert point.user_bit_errors == tuple(wrong.sum(axis=(0, 2))) and 0 < point.ber < 0.5
    assert point.iterations == np.concatenate([output.iterations for output in outputs])[:40].sum()


def test_flags_describe_the_same_task_as_the_ready_link(results, capsys):
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in (SMALL | POINT).items()]
    assert main(["simulate", "--json", *flags]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert (printed["task"], printed["bit_errors"]) == (results[0].task, results[0].points[0].bit_errors)
    assert results[0].options | SMALL | {"codebook": "huawei", "interleaver": "symbol"} == results[0].options


def test_a_worker_rebuilds_the_link_from_its_config(link, results):
    recipe = pickle.dumps((type(link), link.get_config()))
    first, second = executors.simulate(nb.__version__, recipe, Job(results[0].task, 4.0, 0, 32, 0, 40))
    assert counts([sim.Curve("", "", {}, (first + second,))]) == counts(results)


def test_the_matched_construction_uses_the_code_that_match_code_returns_and_asks_once(link, monkeypatch):
    other, calls = nb.PolarCode(10, 32, 4, "CRC6", info_positions=range(8)), []

    def match_code(given, design_ebno_db):
        calls.append((task_hash(given), design_ebno_db))
        return other

    monkeypatch.setattr("nbpc_sionna.matching.match_code", match_code)
    monkeypatch.setattr(schemes, "_matched_code", functools.cache(schemes._matched_code.__wrapped__))
    for changes in ({}, {}, {"design_ebno_db": 2.0}):  # 2 dB is the default of the BPSK code alone
        built = sim.Study(ebno=0, **SMALL, construction="matched", **changes)._plans[0].build()
        assert built.code == other and task_hash(built) != task_hash(link)
    assert calls == [(task_hash(link), None), (task_hash(link), 2.0)]


@pytest.mark.parametrize(("stream", "warm_up"), [("auto", 0), ("sionna", 256)])
def test_a_long_batch_shows_its_frames_and_can_be_interrupted(link, monkeypatch, stream, warm_up):
    def interrupt(progress):
        if progress.frames_under_way:
            raise KeyboardInterrupt

    slow = link.receiver_options.replace(iterations=300, stopping="never", list_size=32)
    monkeypatch.setattr(background, "_STOP_SECONDS", 60)
    before = library.frames_done()
    with pytest.raises(KeyboardInterrupt):
        sim.run(
            sim.Study(**SMALL | {"receiver": slow}, ebno=0, batch_size=256, stream=stream), progress=interrupt
        )
    assert 0 < library.frames_done() - before - warm_up < 256
