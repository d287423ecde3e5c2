"""The examples of the reference run, each with nothing but the names that docs/reference/index.md gives."""

import doctest
import functools
import importlib
import shutil
from pathlib import Path

import numpy as np
import pytest
import tensorflow as tf
from sionna.phy import config

import nbpc_sionna as nb
from nbpc_sionna import analysis, arrays, baselines, sim

ROOT = Path(__file__).parents[1]
GIVEN = dict(np=np, tf=tf, nb=nb, analysis=analysis, arrays=arrays, baselines=baselines, sim=sim)
EXAMPLES = [
    test
    for path in sorted(ROOT.glob("nbpc_sionna/**/*.py"))
    if ">>> " in path.read_text("utf-8")
    for module in [".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")]
    for test in doctest.DocTestFinder().find(importlib.import_module(module), globs={})
    if test.examples
]


@functools.cache
def campaign(folder):
    settings = dict(k=16, n=64, q=4, crc="CRC6", ebno=[0, 2, 4], max_frames=200, batch_size=100)
    return sim.run(sim.Study(**settings, grid={"list_size": [1, 8]}), folder / "results.csv")


@pytest.mark.parametrize("test", EXAMPLES, ids=lambda test: test.name.removeprefix("nbpc_sionna."))
def test_example(test, tmp_path, tmp_path_factory, monkeypatch):
    monkeypatch.chdir(tmp_path)
    config.seed = 1
    test.globs = dict(GIVEN, __name__="__main__")
    if any("results" in example.source for example in test.examples):
        test.globs["results"] = campaign(tmp_path_factory.getbasetemp())
        shutil.copy(tmp_path_factory.getbasetemp() / "results.csv", tmp_path)
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    assert runner.run(test).failed == 0
    assert any(example.want for example in test.examples), "the example checks nothing"
