"""The helper threads, in a process of their own that has no others."""

import os
import subprocess
import sys

import pytest

PROGRAM = """
import os, signal, threading, time
from concurrent.futures import ThreadPoolExecutor
import numpy as np
import nbpc_sionna as nb
from nbpc_sionna import arrays
from nbpc_sionna.native import library

code, book = nb.PolarCode(8, 32, 4, "CRC6", trials=100), nb.Codebook.named("huawei")
y = np.random.default_rng(0).normal(size=(40, 1, 16, 4))
receive = lambda y=y, **more: arrays.receive(code, book, y, 1, 0.5, **more)
threads = lambda: set(os.listdir("/proc/self/task"))
os.sched_getaffinity = lambda _: {0}
expected = receive()
assert len(threads()) == 1
os.sched_getaffinity = lambda _: {0, 1, 2, 3}
assert (receive() == expected).all() and len(helpers := threads()) == 4
assert (receive() == expected).all() and threads() == helpers

def job(index):
    if index % 3:
        return (receive() == expected).all()
    try:  # each thread fails as it makes its detector
        frames = [y.astype(complex), np.ones([1] * 5, complex), np.ones([1] * 4), np.zeros([1, 6, 1, 4])]
        settings = {"kernel": "detect", "detector": "wrong", "passes": 1}
        library.call(settings, [book.points, book.graph, *frames], [("float32", [40, 6, 16, 4])])
    except ValueError as error:
        return "detector" in str(error)

with ThreadPoolExecutor(4) as pool:
    assert all(pool.map(job, range(30)))

slow = nb.ReceiverOptions(iterations=1000, stopping="never", fix_below=0)
before = library.frames_done()
threading.Thread(target=lambda: receive(np.tile(y, (999, 1, 1, 1)), receiver=slow), daemon=True).start()
while library.frames_done() == before:
    time.sleep(0.001)
if not (child := os.fork()):
    signal.alarm(60)
    os._exit(0 if (receive() == expected).all() and len(threads()) == 4 else 1)
assert os.waitpid(child, 0)[1] == 0
"""


@pytest.mark.skipif(not os.path.exists("/proc/self/task"), reason="needs Linux")
def test_they_persist_and_bear_failures_concurrent_calls_a_fork_and_an_exit_at_work():
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "TF_NUM_INTRAOP_THREADS": "0"}
    subprocess.run([sys.executable, "-c", PROGRAM], check=True, timeout=120, env=environment)
