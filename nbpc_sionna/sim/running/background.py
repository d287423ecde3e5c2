"""Work on a thread of its own, since Python cannot see Ctrl-C during a call into compiled code."""

import concurrent.futures
import threading
import time
from collections.abc import Callable
from typing import Generic, TypeVar

from ...native import library

TICK_SECONDS = 0.25
_STOP_SECONDS = 0.7
T = TypeVar("T")


class Work(Generic[T]):
    def __init__(self, function: Callable[[], T]) -> None:
        self.future: concurrent.futures.Future[T] = concurrent.futures.Future()
        self._thread = threading.Thread(target=self._run, args=[function], daemon=True)
        self._thread.start()

    def _run(self, function: Callable[[], T]) -> None:
        try:
            self.future.set_result(function())
        except BaseException as error:
            self.future.set_exception(error)

    def ends_soon(self) -> bool:
        return bool(concurrent.futures.wait([self.future], TICK_SECONDS).done)

    def stop(self) -> None:
        """Ends the kernels. Compiling and the "xla" back end cannot be ended, and are left to finish."""
        deadline = time.monotonic() + _STOP_SECONDS
        while not self.future.done() and time.monotonic() < deadline:
            library.interrupt()
            self._thread.join(0.02)


def interruptibly(function: Callable[[], T]) -> T:
    work = Work(function)
    try:
        while not work.ends_soon():
            pass
        return work.future.result()
    finally:
        work.stop()
