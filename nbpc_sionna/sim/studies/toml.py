"""TOML as people save it: from word processors, from Markdown, and with Python's habits."""

import re
import tomllib
import warnings

from ..._types import Config
from ...files import text

_STRAIGHT = str.maketrans("“”„«»‘’‚", '"""""\'\'\'')
_MAX_REPAIRS = 200


def _decode(data: bytes) -> str:
    try:
        return data.decode(text.encoding_of(data))
    except UnicodeDecodeError:
        source = data.decode("cp1252", "replace")
    for number, line in enumerate(source.splitlines(), 1):
        if not line.isascii() and not line.lstrip().startswith("#"):
            shown = line.strip()[:80]
            warnings.warn(f"line {number} is not UTF-8, so it is read as Windows-1252: {shown}", stacklevel=2)
            break
    return source


def _repaired(line: str) -> str:
    """Changes only what lies outside strings and comments."""

    def repair(match: re.Match[str]) -> str:
        if match["curly"]:
            return f"{match[0][0].translate(_STRAIGHT)}{match[0][1:-1]}{match[0][-1].translate(_STRAIGHT)}"
        return {"none": '"none"'}.get(match[0].lower(), match[0].lower()) if match["word"] else match[0]

    curly = """[“”„«»][^“”„«»"]*[“”«»"]|"[^“”"]*[“”]|[‘’‚][^‘’']*[‘’']"""
    pattern = (
        rf""""[^"]*"(?=\s*($|[],#=}}]))|'[^']*'|#.*|(?P<curly>{curly})|\b(?P<word>(?i:true|false|none))\b"""
    )
    return re.sub(pattern, repair, line) if len(line) < 10_000 else line


def parse(data: bytes) -> Config:
    source = _decode(data).replace("\ufeff", "").replace("\N{ZERO WIDTH SPACE}", "").rstrip("\0\x1a")
    lines = re.split(r"\r\n|\r|\n", source.replace("\N{NO-BREAK SPACE}", " "))
    fences = [index for index, line in enumerate(lines) if re.fullmatch(r"\s*(```|~~~)[\w ]*", line)]
    if len(fences) in (1, 2) and any(map(str.strip, lines[fences[0] + 1 :])):
        lines = [""] * (fences[0] + 1) + lines[fences[0] + 1 : [*fences, None][1]]
    for _ in range(_MAX_REPAIRS):
        try:
            return tomllib.loads("\n".join(lines) + "\n")
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            cause = str(error)
        index = int(found[1]) - 1 if (found := re.search(r"at line (\d+)", cause)) else len(lines) - 1
        line = lines[index]
        if _repaired(line) == line:
            break
        lines[index] = _repaired(line)
        if any(line.count(quote) > lines[index].count(quote) for quote in map(chr, _STRAIGHT)):
            warnings.warn("the study's curly quotes are read as straight ones", stacklevel=2)
    bare = re.fullmatch(r"""\s*([\w-]+)\s*=\s*"?([^\s"'\[{#][^"'#]{0,80}?)"?\s*(#.*)?""", line[:200])
    if bare and "overwrite" not in cause:
        cause += f". Write {bare[1]} = '{bare[2]}'"
    raise ValueError(f"not valid TOML: {cause}")
