import re

import pytest
from pages import ROOT, code_blocks
from sionna.phy import config


def test_the_pipeline_runs():
    (program,) = code_blocks("README.md", "python")
    config.seed = 1
    names = {}
    exec(program, names)
    assert names["compute_ber"](names["bits"], names["decoded"]) < 0.03
    assert 0.5 > names["ber"][0] > names["ber"][1] > 0


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))], ids=lambda page: page.name
)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w\- ]", "", text.lower()).replace(" ", "-") for text in headings]
