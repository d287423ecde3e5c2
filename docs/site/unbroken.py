"""A MkDocs hook that keeps an interval, or a number such as 1e-4, on one line in a table."""

import re
from typing import Any

_TABLE = re.compile(r"<table>.*?</table>", re.DOTALL)
_TAG_OR_NUMBER = re.compile(r"<[^>]*>|(\([−\d][\d.e-]* to [−\d][\d.e-]*\)|\b[\d.]+e-\d+)")


def on_page_content(html: str, **kwargs: Any) -> str:
    def unbroken(found: re.Match[str]) -> str:
        return f'<span class="unbroken">{found[1]}</span>' if found[1] else found[0]

    return _TABLE.sub(lambda table: _TAG_OR_NUMBER.sub(unbroken, table[0]), html)
