"""Results outlive whatever ends the process that writes them."""

import os
import signal
import sys

import pytest
from sim.standin import StandIn, counts, start_nbpc, wait_for

from nbpc_sionna import sim

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX signals and limits")

SAVE_EVERY_BATCH = "from nbpc_sionna.sim.running import point_run; point_run.SAVE_SECONDS = (0, 0)\n"
DIE_IN_THE_FIFTH_ROW = """
import os
from nbpc_sionna.sim.results.store import Store
write = Store._write
class Dying:
    def __init__(self, file):
        self.fileno = file.fileno
    def write(self, data):
        os.write(self.fileno(), data[:-60])
        os.kill(os.getpid(), signal.SIGKILL)
Store._write = lambda self, file, rows: write(self, Dying(file) if len(self.rows) == 4 else file, rows)
"""


def simulate(path, frames=640, *more, **how):
    flags = f"--ebno 1 --max-errors none --batch-size 16 --max-frames {frames}".split()
    return start_nbpc("simulate", *flags, "-o", path, *more, **how)


def finish(process):
    errors = process.communicate(timeout=60)[1]
    return process.returncode, errors


def frames_in(path):
    return sim.read(path)[0].points[0].frames


def undisturbed(frames=640):
    return counts(
        sim.run(sim.Study(link=StandIn(), ebno=1, max_errors=None, batch_size=16, max_frames=frames))
    )


@pytest.mark.filterwarnings("ignore:line 6")
def test_kill_in_the_middle_of_a_write(tmp_path):
    path = tmp_path / "r.csv"
    assert finish(simulate(path, prelude=SAVE_EVERY_BATCH + DIE_IN_THE_FIFTH_ROW))[0] == -signal.SIGKILL
    assert frames_in(path) == 4 * 16
    assert finish(simulate(path)) == (0, f"nbpc: warning: line 6 of {path} is left out: it is cut short\n")
    assert counts(sim.read(path)) == undisturbed()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_saves_the_unwritten_counts(tmp_path, number):
    path, log = tmp_path / "r.csv", tmp_path / "log"
    prelude = (
        "from nbpc_sionna.sim.running import point_run; point_run.SAVE_SECONDS = (1e9, 1e9)\n"
        f"SCHEMES['nb-polar'] = lambda _: standin.StandIn(0, 0.01, {str(log)!r})"
    )
    process = simulate(path, 10**6, prelude=prelude)
    wait_for(lambda: log.exists() and len(log.read_text().splitlines()) > 3)
    process.send_signal(number)
    status, errors = finish(process)
    assert status == 130 and str(path) in errors and len(errors.splitlines()) == 1
    assert frames_in(path) >= 16 * (len(log.read_text().splitlines()) - 1)
    assert counts(sim.read(path)) == undisturbed(frames_in(path))


@pytest.mark.filterwarnings("error")
def test_a_full_disk_leaves_whole_rows(tmp_path):
    path = tmp_path / "r.csv"
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))"
    status, errors = finish(simulate(path, prelude=SAVE_EVERY_BATCH + limit))
    assert status == 2 and f"cannot write to {path}" in errors and len(errors.splitlines()) == 1
    assert 0 < frames_in(path) < 640 and path.read_bytes().endswith(b"\n")
    assert finish(simulate(path)) == (0, "")
    assert counts(sim.read(path)) == undisturbed()


@pytest.mark.filterwarnings("error")
def test_runs_that_share_a_file(tmp_path):
    path = tmp_path / "r.csv"
    together = f"""
import os, pathlib
folder = pathlib.Path({str(tmp_path)!r})
(folder / f"{{os.getpid()}}.ready").touch()
standin.wait_for(lambda: len(list(folder.glob("*.ready"))) == 3)
"""
    how = {"prelude": SAVE_EVERY_BATCH + together, "delay": 0.005}
    processes = [simulate(path, 640, "--receiver", name, **how) for name in ("soft", "soft", "nsd")]
    assert [finish(process) for process in processes] == [(0, "")] * 3
    results = sim.read(path)
    assert counts([results["soft"]]) == undisturbed() and results["nsd"].points[0].frames == 640
    assert path.read_text().count("version,") == 1


def test_a_terminal_shows_the_time_left(tmp_path):
    import pty

    reader, terminal = pty.openpty()
    prelude = "import os; os.environ.update(TERM='xterm', COLUMNS='100')"
    process = simulate(tmp_path / "r.csv", delay=0.02, stderr=terminal, prelude=prelude)
    os.close(terminal)
    shown = b""
    with open(reader, "rb", buffering=0) as screen:
        while b" left" not in shown:
            shown += screen.read(4096) or pytest.fail("no progress was shown")
        table = process.communicate(timeout=60)[0]
    assert b"errors in" in shown and " 640 " in table and "left" not in table
