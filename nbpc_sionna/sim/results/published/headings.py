"""What a heading, a title or a variable's name says about its numbers."""

import re
from typing import NamedTuple

from ...studies.axes import AXES

RATES = ("ber", "bler", "fer", "ser")
SPELLINGS = {
    "ebno": "Eb/N0",
    "snr": "SNR",
    "total_snr": "total SNR",
    **{rate: rate.upper() for rate in RATES},
}


def _word(letters: str) -> str:
    """As in "BERstat", "avgBer" and "ber_mpa", but not in "Number"."""
    upper, lower = letters.upper(), letters.lower()
    return (
        rf"(?<![A-Z])(?:{upper})(?![A-Z])|(?:(?<![A-Za-z])(?i:{lower})|{letters.title()})(?:s|db)?(?![a-z])"
    )


def _rate(units: str) -> str:
    return rf"(?i:(?:{units})[-_ ]?err(?:or)?[-_ ]?(?:rate|ratio|prob(?:ability)?))"


_SNR = (
    rf"(?:{_word('snr|sinr')}|(?i:(?<![a-z])e_? ?s[ _/]{{0,3}}n_? ?[0o]|signal[- ](?:to[- ])?noise[- ]ratio))"
)
_EBNO = r"(?:(?<![A-Za-z])e|E)(?i:_? ?b(?:[ _/]{0,3}|_?over_?|2)n(?:_? ?[0o]|(?![a-z])))"
# At one place in a text, the first match holds.
_PATTERNS = {
    "ebno": rf"{_EBNO}|{_SNR}(?i:[ _]per[ _]bit)",
    "total_snr": rf"(?i:total|sum|overall)[ _]?{_SNR}|{_SNR}(?i:[ _(]*(?:in dB )?(?:total|of all users))",
    "snr": rf"{_SNR}(?i: per \w+)?",
    "ber": rf"{_word('ber|aber')}|{_rate('bit')}",
    "bler": rf"{_word('bler|wer|cer')}|{_rate('block|codeword|word')}",
    "fer": rf"{_word('fer')}|(?<![A-Z])PER(?![A-Z]| [A-Z]{{3}})|^\W*[Pp]er\W*$|{_rate('frame|packet')}",
    "ser": rf"{_word('ser')}|{_rate('symbol')}",
}
_MEANING = re.compile("|".join(f"(?P<{name}>{pattern})" for name, pattern in _PATTERNS.items()))
_TEX = re.compile(r"\\(?:math|text)?(?:rm|it|bf|sf)|\\text|\\(?=%)|[${}]")
_PERCENT = re.compile(r"(?i)(?<!\d)%|per ?cent|(?<![a-z])pct")
_UNIT = re.compile(r"(?i)[(\[]? ?(?:\bin )?(?:(?<![a-z])db(?![a-z])|(?<!\d)%|percent) ?[)\]]?")
_DECIBELS = re.compile(r"dB|(?<![A-Za-z])(?i:db)(?![a-z])")
# Numbers that go with a curve, and are none.
_AUXILIARY = re.compile(
    r"(?i)(?<![a-z])(?:low|high|lo|hi|(?:lower|upper)(?!.?bound)|ci\d*|conf\w*|interval|std\w*|target|lin|linear)"
    r"\W*$|^target|(?<![a-z])(?:ci|std)(?![a-z])"
)
_OTHER = re.compile(
    r"(?i)(?<![a-z])(?:time|runtime|seconds|elapsed|throughput|thr|capacity|n?mse|sigma|variance|n0|status"
    r"|frames|errors|errs|bits|blocks|packets|trials)(?![a-z])"
)


class Mention(NamedTuple):
    meaning: str
    start: int
    end: int


def plain(text: str) -> str:
    """Without the TeX of a label, and on one line."""
    return " ".join(_TEX.sub("", text[:400]).split())


def mentions(text: str) -> list[Mention]:
    return [Mention(str(found.lastgroup), *found.span()) for found in _MEANING.finditer(text)]


def named(text: str, kinds: tuple[str, ...]) -> list[str]:
    """Those of `AXES` or `RATES` that a text mentions."""
    return list(dict.fromkeys(each.meaning for each in mentions(plain(text)) if each.meaning in kinds))


def meaning(heading: str) -> str | None:
    """One of `AXES` and `RATES`, "other" for what is known to be neither, or None."""
    found = named(heading, AXES + RATES)
    if _AUXILIARY.search(heading[:400]) and found:
        return "other"
    return found[0] if found else "other" if _OTHER.search(heading[:400]) else None


def is_percent(heading: str) -> bool:
    return bool(_PERCENT.search(heading))


def is_decibels(heading: str) -> bool:
    return bool(_DECIBELS.search(heading))


def remainder(heading: str) -> str:
    """What tells one curve from another: "MPA" of "BER_MPA (%)"."""
    text = plain(heading)
    if found := mentions(text):
        text = _UNIT.sub("", f"{text[: found[0].start]} {text[found[0].end :]}")
    text = " ".join(re.sub(r"\( *\)|[(\[] ?% ?[)\]]", "", text).split()).strip(" _-.,:")
    return text[1:-1] if re.fullmatch(r"\([^()]*\)", text) else text
