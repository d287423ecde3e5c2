"""How large a codebook file may be."""

MAX_BYTES = 256 << 20  # twice the largest codebook
MAX_TEXT_BYTES = 4 << 20
MAX_VARIABLES = 10_000
MEMBER_BYTES = MAX_BYTES // MAX_VARIABLES  # what a field or cell counts as, so that their number is limited


class LimitError(ValueError):
    """The file is too large, but not damaged."""


def check_size(what: str, size: int, limit: int) -> None:
    if size > limit:
        raise LimitError(f"{what} is larger than the limit of {limit / 2**20:g} MiB")


def check_count(variables: int) -> None:
    if variables > MAX_VARIABLES:
        raise LimitError(f"the file holds more than the limit of {MAX_VARIABLES:,} variables")


class Budget:
    """Counts the bytes that a file expands to, before they are allocated."""

    spent = 0

    def spend(self, size: int) -> None:
        check_size("the expanded content", self.spent + size, MAX_BYTES)
        self.spent += max(size, 0)
