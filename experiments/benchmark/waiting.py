"""What a user waits for: the first result, and the build."""

import json
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from ..common.markdown import table
from .bench import BASELINE, ROOT, Bench, environment, verdict

CHANNELS = {"AWGN": ["--ebno", "3"], "Rayleigh": ["--channel", "rayleigh", "--ebno", "5.5"]}
# Stands in for make's shell, and notes each recipe's wall and CPU time.
_TIMED_SHELL = """
import json, resource, subprocess, sys, time
began = time.perf_counter()
status = subprocess.call(["sh", "-c", sys.argv[2]])
times = time.perf_counter() - began, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
with open(sys.argv[1], "a") as log:
    print(json.dumps([sys.argv[2], *times]), file=log)
sys.exit(status)
"""


def finished(command: list[Any], folder: Path) -> tuple[float, resource.struct_rusage]:
    """Runs it, and returns its seconds and what it used."""
    began = time.perf_counter()
    with tempfile.TemporaryFile("w+") as log:
        process = subprocess.Popen(command, cwd=folder, env=environment(), stdout=log, stderr=log)
        _, process.returncode, usage = os.wait4(process.pid, 0)
        if process.returncode:
            log.seek(0)
            raise SystemExit(f"{log.read()}\n{' '.join(map(str, command))} failed in {folder}")
    return time.perf_counter() - began, usage


def _run(command: list[Any], folder: Path) -> tuple[float, float]:
    """Its seconds, and its peak memory in MB."""
    seconds, usage = finished(command, folder)
    return seconds, usage.ru_maxrss * 1024 / 1e6


def start(bench: Bench) -> str:
    rows = []
    for name, flags in CHANNELS.items():
        command = [sys.executable, "-m", "nbpc_sionna", "simulate", *flags, "--max-frames", "256"]
        command += ["--backend", "native"]
        runs = [_run(command, ROOT) for _ in range(bench.rounds // 2)]
        old_seconds, old_memory = _run(command, bench.baseline)
        runs += [_run(command, ROOT) for _ in range(bench.rounds - len(runs))]
        seconds, memory = statistics.median(run[0] for run in runs), max(run[1] for run in runs)
        rows.append(
            [
                *(name, f"{old_seconds:.1f} s, {old_memory:,.0f} MB", f"{seconds:.2f} s, {memory:.0f} MB"),
                f"{seconds / old_seconds:.2f}, {memory / old_memory:.2f}",
                verdict("2 s and 300 MB", seconds <= 2 and memory < 300),
            ]
        )
    return table(["`nbpc simulate`, 256 frames", BASELINE, "Now", "Ratios", "Target"], rows)


def build(bench: Bench) -> str:
    with tempfile.TemporaryDirectory() as name:
        clone, shell, log = (Path(name, each) for each in ("clone", "shell.py", "recipes"))
        subprocess.run(["git", "clone", "-q", ROOT, clone], check=True)
        shell.write_text(_TIMED_SHELL)
        settings = [f"PYTHON={sys.executable}", f"SHELL={sys.executable}", f".SHELLFLAGS={shell} {log}"]
        total, _ = _run(["make", "demo", *settings], clone)
        if not any(clone.glob("nbpc_sionna/native/kernels_*")):
            raise SystemExit("`make demo` built no kernels")
        recipes = [json.loads(line) for line in log.read_text().splitlines()]
    pip = sum(seconds for recipe, seconds, _ in recipes if "pip install" in recipe)
    compiling = sum(cpu for recipe, _, cpu in recipes if "build_ext" in recipe)
    before = bench.baseline_build_seconds()
    then = f"{before:.0f} s for all instruction sets, a ratio of {compiling / before:.2f}" if before else ""
    rows = [
        ["CPU time of compiling the kernels", f"{compiling:.0f} s", verdict("50 s", compiling <= 50), then],
        [f"Time beyond pip's {pip:.0f} s", f"{total - pip:.0f} s", verdict("60 s", total - pip <= 60), ""],
    ]
    return table(["`make demo` in a fresh clone", "Now", "Target", BASELINE], rows)
