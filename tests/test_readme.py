from pages import code_blocks
from sionna.phy import config

from nbpc_sionna import sim


def run_first_program(page):
    config.seed = 1
    names = {}
    exec(code_blocks(page, "python")[0], names)
    return names


def test_the_front_page_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ber = run_first_program("README.md")["ber"]
    assert 0.5 > ber[0] > ber[1] > 0
    nsd, soft = sim.read("results.csv")
    assert all(ours.ber < theirs.ber for ours, theirs in zip(soft.points, nsd.points, strict=True))
    assert (tmp_path / "curves.pdf").read_bytes().startswith(b"%PDF")


def test_the_pipeline_of_layers_runs():
    names = run_first_program("docs/layers.md")
    assert names["compute_ber"](names["bits"], names["decoded"]) < 0.03
