"""Time whole processes."""

from __future__ import annotations

import os
import statistics
import subprocess
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from atmo2cf.outputs.atomic import remove


class Job(NamedTuple):
    """A shell command, and the output that it makes. With `self_timed` it prints the seconds that count."""

    command: str
    output: Path | None = None
    self_timed: bool = False


class Measured(NamedTuple):
    seconds: float
    peak_mb: float  # of the largest process, mapped pages included
    output_mb: float


def measure_in_turn(jobs: Sequence[Job], repeats: int) -> list[Measured]:
    """The median time and the highest peak of each job. They take turns, so that a slow minute hits all of them."""
    rounds = [[_run(job) for job in jobs] for _ in range(repeats)]
    return [
        Measured(statistics.median(run.seconds for run in runs), max(run.peak_mb for run in runs), runs[-1].output_mb)
        for runs in zip(*rounds, strict=True)
    ]


def megabytes(path: Path) -> float:
    return sum(file.stat().st_size for file in (path.rglob("*") if path.is_dir() else [path]) if file.is_file()) / 1e6


def _run(job: Job) -> Measured:
    if job.output:
        remove(job.output)
    os.sync()  # or this job would pay for writing out the one before
    with tempfile.TemporaryFile("w+") as printed:
        start = time.perf_counter()
        process = subprocess.Popen(job.command, shell=True, stdout=printed, stderr=subprocess.STDOUT)
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = time.perf_counter() - start, status
        printed.seek(0)
        text = printed.read()
    if status:
        raise SystemExit(f"{job.command} failed:\n{text}")
    return Measured(
        float(text.split()[-1]) if job.self_timed else seconds, usage.ru_maxrss * 1024 / 1e6, megabytes(job.output) if job.output else 0
    )
