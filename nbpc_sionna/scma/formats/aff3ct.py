"""AFF3CT's .cb text: `J K M`, then for each user K rows of M `re im` pairs."""

import re

import numpy as np

from ...files import tables
from ...files.limits import check_size
from . import variables

_HEADER = re.compile(r"^[ \t]*(\d{1,9})[ \t,;]+(\d{1,9})[ \t,;]+(\d{1,9})[ \t,;]*$", re.MULTILINE)
_LOOSE_HEADER = re.compile(r"^[ \t]*" + r"([1-9]\d{0,8})[\s,;]+" * 3, re.MULTILINE)


def reverse_label_bits(points: np.ndarray) -> np.ndarray:
    """AFF3CT takes a label's first bit as its least significant."""
    order = points.shape[1]
    return points[:, [int(f"{label:0{order.bit_length() - 1}b}"[::-1], 2) for label in range(order)]]


def recognises(text: str) -> bool:
    plain = tables.COMMENT.sub("", text)
    is_closed = plain.count("[") == plain.count("]")
    header = _HEADER.search(plain) or (_LOOSE_HEADER.search(plain) if is_closed else None)
    return header is not None and not {"[", "]"} & set(plain[header.end() :])


def read(text: str) -> np.ndarray:
    """With the labels in AFF3CT's order. A header on a line of its own goes first: titles hold numbers."""
    plain, errors = tables.COMMENT.sub("", text), []
    for header in filter(None, (_HEADER.search(plain), _LOOSE_HEADER.search(plain))):
        try:
            return _points(plain, header)
        except ValueError as error:
            errors.append(error)
    if errors:
        raise errors[0]
    raise ValueError("found no numbers of users, resources and codewords, such as '6 4 4'")


def _points(plain: str, header: re.Match[str]) -> np.ndarray:
    users, resources, order = map(int, header.groups())
    if order < 2 or order & (order - 1) or not users or not resources:
        raise ValueError(
            f"the header '{users} {resources} {order}' must give users, resources, and a number of "
            "codewords that is a power of two"
        )
    body, expected = plain[header.end() :], 2 * users * resources * order
    numbers = tables.numbers(body, plain.count("\n", 0, header.end()) + 1)
    if len(numbers) != expected:
        raise ValueError(
            f"{users} users, {resources} resources and {order} codewords need {expected} numbers, "
            f"found {len(numbers)}"
        )
    return numbers.view(complex).reshape(users, resources, order).transpose(0, 2, 1)


def encode(points: np.ndarray) -> bytes:
    users, order, resources = points.shape
    rows = np.ascontiguousarray(reverse_label_bits(points).transpose(0, 2, 1)).reshape(-1, order)
    data = bytearray(f"{users} {resources} {order}\n".encode())
    for row in rows:
        data += (" ".join(map(repr, row.view(float).tolist())) + "\n").encode()
        check_size("this codebook as text", len(data), variables.MAX_TEXT_BYTES)
    return bytes(data)
