"""No wait without a word."""

import contextlib
import threading
import warnings
from collections.abc import Iterator

PATIENCE_SECONDS = 2.0


@contextlib.contextmanager
def waiting_for(what: str) -> Iterator[None]:
    timer = threading.Timer(PATIENCE_SECONDS, warnings.warn, [f"waiting for {what}"])
    timer.daemon = True
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
