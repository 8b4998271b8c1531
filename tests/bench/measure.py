"""What the benchmarks share: timed solves, whole processes, and comparison at equal error."""

import math
import os
import statistics
import subprocess
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
MODELS = Path(__file__).parent / "models"
EXAMPLES = Path(__file__).parents[2] / "examples"


class MissingPeer(Exception):
    """Its text names what is missing."""


@dataclass
class Point:
    tolerance: float
    error: float
    seconds: float


Curves = dict[str, list[Point]]


@dataclass
class Result:
    """A line of the table. The ratio is `other` over `ours`, or its inverse for a limit."""

    work: str
    against: str
    ours: float
    other: float
    target: float | None
    unit: str = "s"
    at_most: bool = False
    curves: Curves = field(default_factory=dict)


@dataclass
class Sample:
    seconds: float
    values: Array


Solve = Callable[[float], Sample | None]


class Timer:
    """One of the C programs that time a solve for each line that they are sent."""

    def __init__(self, *command: str | Path) -> None:
        self.process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )

    def __enter__(self) -> "Timer":
        return self

    def __exit__(self, *details: object) -> None:
        self.process.communicate()

    def ask(self, line: str) -> Sample | None:
        assert self.process.stdin and self.process.stdout
        print(line, file=self.process.stdin, flush=True)
        seconds, _steps, *values = map(float, self.process.stdout.readline().split())
        return Sample(seconds, np.array(values)) if seconds >= 0 else None


def median_seconds(work: Callable[[], object], repeats: int = 5) -> float:
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return statistics.median(times)


def tolerances(loosest: float, tightest: float, per_decade: int = 3) -> list[float]:
    count = round(per_decade * math.log10(loosest / tightest))
    return [loosest * 10 ** (-i / per_decade) for i in range(count + 1)]


def merge_repeats(curve: list[Point]) -> list[Point]:
    return [
        Point(
            tolerance,
            error,
            statistics.median(p.seconds for p in curve if p.tolerance == tolerance),
        )
        for tolerance, error in {p.tolerance: p.error for p in curve}.items()
    ]


def work_precision(
    solvers: dict[str, Solve],
    ladder: Iterable[float],
    error: Callable[[Array], float],
    enough: float = 0,
) -> Curves:
    """The solvers take turns at each tolerance, until their error is small enough.

    Where the ladder repeats a tolerance, the median time counts.
    """
    curves: Curves = {name: [] for name in solvers}
    for tolerance in ladder:
        for name, solve in solvers.items():
            if curves[name] and curves[name][-1].error < enough:
                continue
            sample = solve(tolerance)
            if sample and (reached := error(sample.values)) < math.inf:
                curves[name].append(Point(tolerance, max(reached, 1e-16), sample.seconds))
    return {name: merge_repeats(curve) for name, curve in curves.items()}


def seconds_at(points: Sequence[Point], error: float) -> float:
    """The time to reach an error, from the runs that came within 30 times of it.

    Each is moved there along the slope of the curve, and the median counts.
    If every run is more accurate, the quickest counts. If none gets there, it is infinite.
    """
    curve = [(point.error, point.seconds) for point in points]
    if not curve or min(e for e, _ in curve) > error:
        return math.inf
    logs = [(math.log10(e / error), math.log10(s)) for e, s in curve]
    near = [(e, s) for e, s in logs if abs(e) < 1.5]
    if len({e for e, _ in near}) < 3 or max(e for e, _ in curve) < error:
        return min(s for e, s in curve if e <= error)
    around = [(e, s) for e, s in logs if abs(e) < 4]
    slope = min(0, statistics.linear_regression(*zip(*around, strict=True)).slope)
    return math.pow(10, statistics.median(s - slope * e for e, s in near))


def relative_error(reference: Array) -> Callable[[Array], float]:
    return lambda values: float(np.max(np.abs(values / reference - 1)))


def scaled_error(reference: Array) -> Callable[[Array], float]:
    return lambda values: float(np.max(np.abs(values - reference)) / np.max(np.abs(reference)))


@dataclass
class Usage:
    seconds: float
    megabytes: float
    printed: str = ""  # if it was kept


def spawn(command: Sequence[str | Path]) -> float:
    """The seconds of a whole process, with as little as possible round it."""
    silence = [(os.POSIX_SPAWN_OPEN, fd, os.devnull, os.O_WRONLY, 0) for fd in (1, 2)]
    started = time.perf_counter()
    child = os.posix_spawnp(command[0], tuple(command), os.environ, file_actions=silence)
    if status := os.waitpid(child, 0)[1]:
        raise subprocess.CalledProcessError(status, command)
    return time.perf_counter() - started


def run_process(*command: str | Path, keep: bool = False) -> Usage:
    """GNU time reports the memory, since a child of this process would inherit its peak."""
    started = time.perf_counter()
    done = subprocess.run(
        ["/usr/bin/time", "-f", "%M", *command],
        stdout=subprocess.PIPE if keep else subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        check=True,
        env={**os.environ, "LC_ALL": "C"},
    )
    seconds = time.perf_counter() - started
    return Usage(seconds, float(done.stderr.split()[-1]) / 1024, done.stdout or "")


def compare_processes(commands: Sequence[Sequence[str | Path]], repeats: int) -> list[Usage]:
    """The median usage of each command. They take turns."""
    rounds = [[run_process(*command) for command in commands] for _ in range(repeats)]
    return [
        Usage(
            statistics.median(usage.seconds for usage in runs),
            statistics.median(usage.megabytes for usage in runs),
        )
        for runs in zip(*rounds, strict=True)
    ]


def build_executable(build: Path, model: Path, folder: Path) -> Path:
    subprocess.run([build / "bioc", model, "-o", folder / model.stem], check=True)
    return folder / model.stem


def run_with_stats(*command: str | Path) -> tuple[str, float]:
    """What a command prints, and the solve time that --stats gives."""
    done = subprocess.run([*command, "--stats"], capture_output=True, text=True, check=True)
    return done.stdout, float(done.stderr.split("solve time")[1].split()[0]) / 1e3
