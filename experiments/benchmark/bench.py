"""The releases under test, each in processes of its own that are bound to cores."""

import contextlib
import dataclasses
import functools
import json
import os
import resource
import shutil
import statistics
import subprocess
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, TypeVar

ROOT = Path(__file__).resolve().parents[2]
BASELINE = "96feb80"
CORES = sorted(os.sched_getaffinity(0))
_BUILD_TIME = "build-seconds"
_QUICK_FRAMES = 64

T = TypeVar("T")


def environment(**changes: str) -> dict[str, str]:
    """Without what would change the threads, the build or the time of an import."""
    dropped = ("PYTHONPATH", "PYTHONDONTWRITEBYTECODE", "TF_NUM_INTRAOP_THREADS", "NBPC_KERNELS", "MAKEFLAGS")
    kept = {name: value for name, value in os.environ.items() if name not in dropped}
    return kept | {"TF_CPP_MIN_LOG_LEVEL": "3", "CUDA_VISIBLE_DEVICES": ""} | changes


def built_baseline(folder: Path) -> Path:
    """The first release, built by its own setup.py unless an earlier run did that."""
    if (folder / _BUILD_TIME).exists():
        return folder
    print(f"Building {BASELINE} in {folder}", file=sys.stderr)
    archive = subprocess.run(["git", "-C", ROOT, "archive", BASELINE], stdout=subprocess.PIPE)
    if archive.returncode:
        raise SystemExit(f"this clone lacks commit {BASELINE}: fetch its history, or give --baseline")
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    command = [sys.executable, "setup.py", "-q", "build_ext", "--inplace"]
    subprocess.run(command, cwd=folder, env=environment(), check=True)
    if not any(folder.glob("nbpc_sionna/native/kernels_*")):
        raise SystemExit(f"the kernels of {BASELINE} did not compile")
    (folder / _BUILD_TIME).write_text(str(sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before))
    return folder


def bind(process: int, cores: Sequence[int]) -> None:
    """Keeps all threads of a process on these cores."""
    for thread in os.listdir(f"/proc/{process}/task"):
        with contextlib.suppress(ProcessLookupError):
            os.sched_setaffinity(int(thread), cores)


class Worker:
    """A process that runs worker.py."""

    def __init__(self, root: Path, cores: Sequence[int], first_in_path: Path | None, **settings: str) -> None:
        path = os.pathsep.join(str(each) for each in (first_in_path, root) if each)
        self._process = subprocess.Popen(
            [sys.executable, "-P", Path(__file__).with_name("worker.py")],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            env=environment(PYTHONPATH=path, **settings),
            preexec_fn=lambda: os.sched_setaffinity(0, cores),
        )
        self._cores = cores
        if Path(self.ask("home")) != root:
            raise SystemExit(f"{root} holds no nbpc_sionna")

    def send(self, message: Any) -> None:
        print(json.dumps(message), file=self._process.stdin, flush=True)

    def receive(self) -> Any:
        if not (line := self._process.stdout.readline()):
            raise SystemExit(f"a measuring process ended with status {self._process.wait()}")
        return json.loads(line)

    def ask(self, function: str, /, **arguments: Any) -> Any:
        self.send([function, arguments])
        return self.receive()

    def call(self, function: Callable[..., T], *arguments: object) -> T:
        """Runs a function of this checkout's experiments there. Its arguments and result travel as JSON."""
        return self.ask("call", name=f"{function.__module__}:{function.__name__}", arguments=arguments)

    def turn(self, seconds: float | None) -> Any:
        """Of a campaign. None ends it."""
        self.send(seconds)
        return self.receive()

    @contextlib.contextmanager
    def moved_to(self, cores: Sequence[int]) -> Iterator[None]:
        bind(self._process.pid, cores)
        yield
        bind(self._process.pid, self._cores)

    def close(self) -> None:
        self._process.kill()
        self._process.communicate()


@contextlib.contextmanager
def campaigns(*runs: tuple[Worker, dict[str, Any]], clock: str = "perf_counter") -> Iterator[None]:
    """Starts one in each worker. They have compiled and warmed up, and wait for their turns."""
    for worker, options in runs:
        worker.send(["campaign", {"options": options, "clock": clock}])
    for worker, _ in runs:
        worker.receive()
        worker.turn(0.2)
    yield
    for worker, _ in runs:
        worker.turn(None)


def ratio(tops: Sequence[float], bottoms: Sequence[float]) -> tuple[float, str]:
    """The median over the rounds, and as text with their range."""
    ratios = [top / bottom for top, bottom in zip(tops, bottoms, strict=True)]
    middle = statistics.median(ratios)
    return middle, f"{middle:.2f} ({min(ratios):.2f} to {max(ratios):.2f})"


def verdict(target: object, met: bool) -> str:
    return f"{target}, {'met' if met else '**missed**'}"


@dataclasses.dataclass
class Bench:
    given_baseline: Path | None
    sionna_2: Path
    quick: bool
    failures: list[str] = dataclasses.field(default_factory=list)
    _workers: dict[Any, Worker] = dataclasses.field(default_factory=dict)

    @property
    def rounds(self) -> int:
        return 2 if self.quick else 5

    @property
    def seconds(self) -> float:
        """Of a turn."""
        return 0.05 if self.quick else 0.6

    def frames(self, wanted: int) -> int:
        return min(wanted, _QUICK_FRAMES) if self.quick else wanted

    def cases(self, cases: Iterable[T]) -> list[T]:
        """A quick run takes only the first."""
        return list(cases)[: 1 if self.quick else None]

    @functools.cached_property
    def baseline(self) -> Path:
        return (self.given_baseline or built_baseline(ROOT / "build" / BASELINE)).resolve()

    def baseline_build_seconds(self) -> float | None:
        stamp = self.baseline / _BUILD_TIME
        return float(stamp.read_text()) if stamp.exists() else None

    def worker(
        self,
        root: Path = ROOT,
        cores: Sequence[int] = CORES[:1],
        first_in_path: Path | None = None,
        **settings: str,
    ) -> Worker:
        key = root, tuple(cores), first_in_path, tuple(settings.items())
        if key not in self._workers:
            self._workers[key] = Worker(root, cores, first_in_path, **settings)
        return self._workers[key]

    def alternate(self, *measures: Callable[[], T], rounds: int | None = None) -> list[list[T]]:
        """Each one's results over the rounds. Every other round runs backwards, to cancel a drift."""
        results: list[list[T]] = [[] for _ in measures]
        for index in range(self.rounds if self.quick or rounds is None else rounds):
            for measure, found in list(zip(measures, results, strict=True))[:: -1 if index % 2 else 1]:
                found.append(measure())
        return results

    def close(self) -> None:
        while self._workers:
            self._workers.popitem()[1].close()
