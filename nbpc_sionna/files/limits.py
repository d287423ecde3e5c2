"""Limits of size, which hold before anything is allocated."""

MAX_VARIABLES = 10_000


class LimitError(ValueError):
    """The file is too large, but not damaged."""


def check_size(what: str, size: int, limit: int) -> None:
    if size > limit:
        raise LimitError(f"{what} is larger than the limit of {limit / 2**20:g} MiB")


def check_count(variables: int) -> None:
    if variables > MAX_VARIABLES:
        raise LimitError(f"the file holds more than the limit of {MAX_VARIABLES:,} variables")


class Budget:
    """Counts the bytes that a file expands to."""

    def __init__(self, limit: int) -> None:
        self.limit, self.spent = limit, 0

    def spend(self, size: int) -> None:
        check_size("the expanded content", self.spent + size, self.limit)
        self.spent += max(size, 0)

    def spend_members(self, count: int) -> None:
        """A field or cell counts as so many bytes that their number is limited too."""
        self.spend(count * (self.limit // MAX_VARIABLES))
