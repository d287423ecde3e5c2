"""Every public name is in the reference, with an example that needs only what its first page gives."""

import contextlib
import doctest
import functools
import importlib
import inspect
import re
import shutil

import pytest
from pages import ROOT, code_blocks
from sionna.phy import config

import nbpc_sionna as nb
from nbpc_sionna import analysis, arrays, baselines, sim

IMPORTS, CAMPAIGN = code_blocks("docs/reference/index.md", "python")
PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (nb, analysis, arrays, baselines, sim)
    for name in module.__all__
}
EXAMPLES = [
    test
    for path in sorted(ROOT.glob("nbpc_sionna/**/*.py"))
    if ">>> " in path.read_text("utf-8")
    for module in [".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")]
    for test in doctest.DocTestFinder().find(importlib.import_module(module), globs={})
    if test.examples
]


def test_the_reference_has_every_public_name():
    pages = "".join(path.read_text("utf-8") for path in ROOT.glob("docs/reference/*.md"))
    shown = set(re.findall(r"^::: (\S+)$", pages, re.MULTILINE))  # a module stands for its `__all__`
    assert [name for name in PUBLIC if not shown & {name, name.rpartition(".")[0]}] == []


def test_every_public_name_has_an_example():
    assert [name for name, value in PUBLIC.items() if callable(value) and ">>> " not in value.__doc__] == []


def test_every_layer_gives_its_shapes():
    layers = [value for value in PUBLIC.values() if inspect.isclass(value) and "call" in vars(value)]
    assert nb.Link in layers
    for layer in layers:
        assert re.search(r"Input:.*Output:.*\[.*Examples:", layer.__doc__, re.DOTALL), layer


@functools.cache
def campaign(folder):
    names = {}
    with contextlib.chdir(folder):
        exec(IMPORTS + CAMPAIGN, names)
    return names["results"]


@pytest.mark.parametrize("test", EXAMPLES, ids=lambda test: test.name.removeprefix("nbpc_sionna."))
def test_example(test, tmp_path, tmp_path_factory, monkeypatch):
    monkeypatch.chdir(tmp_path)
    config.seed = 1
    test.globs = {"__name__": "__main__"}
    exec(IMPORTS, test.globs)
    if any("results" in example.source for example in test.examples):
        test.globs["results"] = campaign(tmp_path_factory.getbasetemp())
        shutil.copy(tmp_path_factory.getbasetemp() / "results.csv", tmp_path)
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    assert runner.run(test).failed == 0
    assert any(example.want for example in test.examples), "the example checks nothing"
