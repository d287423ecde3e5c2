from pages import code_blocks
from sionna.phy import config


def test_the_pipeline_runs():
    (program,) = code_blocks("README.md", "python")
    config.seed = 1
    names = {}
    exec(program, names)
    assert names["compute_ber"](names["bits"], names["decoded"]) < 0.03
    assert 0.5 > names["ber"][0] > names["ber"][1] > 0
