"""How large a codebook file may be."""

MAX_BYTES = 256 << 20  # twice the largest codebook
MAX_TEXT_BYTES = 4 << 20
MAX_VARIABLES = 10_000


def check_size(what: str, size: int, limit: int) -> None:
    if size > limit:
        raise ValueError(f"{what} is larger than the limit of {limit / 2**20:g} MiB")


def check_count(variables: int) -> None:
    if variables > MAX_VARIABLES:
        raise ValueError(f"the file holds more than the limit of {MAX_VARIABLES:,} variables")


class Budget:
    """Counts the bytes that a file expands to, before they are allocated."""

    def __init__(self) -> None:
        self.left = MAX_BYTES

    def spend(self, size: int) -> None:
        self.left -= max(size, 0)
        check_size("the expanded content", MAX_BYTES - self.left, MAX_BYTES)
