"""The code blocks of the manual's pages, for the tests that run them."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
FENCE = re.compile(r"^```(?P<language>\w*)\n(?P<code>.*?)^```$", re.DOTALL | re.MULTILINE)


def code_blocks(page, language):
    """`page` is a path from the root of the checkout."""
    blocks = FENCE.finditer((ROOT / page).read_text("utf-8"))
    return [block["code"] for block in blocks if block["language"] == language]
