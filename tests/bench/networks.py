"""SBML models and small stiff ones against libRoadRunner."""

import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from measure import (
    MODELS,
    Array,
    Curves,
    MissingPeer,
    Result,
    Sample,
    Solve,
    Timer,
    median_seconds,
    run_process,
    seconds_at,
    spawn,
    tolerances,
    work_precision,
)

POINTS = 201
ERROR = 1e-6
# The last measured times in the PEtab benchmark collection, by first author. Others run to 100.
PUBLISHED_ENDS = {
    "Borghans": 9,
    "Boehm": 240,
    "Elowitz": 600,
    "Bachmann": 360,
    "Lucarelli": 600,
    "SalazarCavazos": 300,
    "Smith": 960,
    "Chen": 9000,
}
STIFF_ENDS = {"robertson": 1e5, "hires": 321.8122, "oregonator": 360, "van_der_pol": 2000}
# The absolute tolerance over the relative one. Each side may use the one that suits it.
ATOL_SHARES = (1e-2, 1e-5)


def load(path: Path, frugal: bool = False) -> Any:
    """A frugal load leaves out all that the documentation offers to leave out."""
    import roadrunner

    config = roadrunner.Config
    roadrunner.Logger.setLevel(roadrunner.Logger.LOG_FATAL)
    if frugal:
        config.setValue(config.LOADSBMLOPTIONS_MUTABLE_INITIAL_CONDITIONS, False)
        config.setValue(config.LLJIT_OPTIMIZATION_LEVEL, config.NONE)
    runner = roadrunner.RoadRunner(str(path))
    return runner


class Contest:
    """One model on both sides, with the same rows and columns."""

    def __init__(self, build: Path, model: Path, sbml: Path, end: float) -> None:
        self.build, self.model, self.sbml, self.end = build, model, sbml, end
        self.runner = load(sbml)
        text = subprocess.run(
            [build / "bioc", "run", model, "--times", "0"], capture_output=True, text=True
        ).stdout
        with Timer(build / "bench_bioc", model) as timer:
            start = timer.ask("--times 0")
        assert start
        self.names = text.split("\n")[0].split(",")[1 : 1 + len(start.values)]
        self.runner.timeCourseSelections = self.names
        self.reference = self.simulate(1e-12, 1e-4)
        self.sizes = np.abs(self.reference).max(axis=0)
        self.counted = self.sizes > 1e-12 * self.sizes.max()

    def simulate(self, rtol: float, share: float) -> Array:
        self.runner.reset()
        self.runner.integrator.relative_tolerance = rtol
        self.runner.integrator.absolute_tolerance = rtol * share
        return np.asarray(self.runner.simulate(0, self.end, POINTS))

    def error(self, values: Array) -> float:
        """The worst over rows and species, relative to each species' peak."""
        misses = np.abs(values.reshape(self.reference.shape) - self.reference).max(axis=0)
        return float(np.max(misses[self.counted] / self.sizes[self.counted]))

    def time_peer(self, share: float, rtol: float) -> Sample | None:
        """The time of the same calls over next to no span is taken off, to leave Python out."""

        def idle() -> None:
            self.runner.reset()
            self.runner.simulate(0, 1e-12 * self.end, 2)

        try:
            started = time.perf_counter()
            values = self.simulate(rtol, share)
            seconds = time.perf_counter() - started
        except RuntimeError:
            return None
        if seconds < 0.1:
            seconds = median_seconds(partial(self.simulate, rtol, share), 5)
            seconds -= median_seconds(idle, 3)
        return Sample(seconds, values)

    def options(self, share: float | None, rtol: float) -> str:
        atol = f" --atol {rtol * share}" if share else ""
        return f"--to {self.end} --points {POINTS} --rtol {rtol}{atol}"

    def curves(self) -> dict[str, Curves]:
        """Each side's curves, by the share of the absolute tolerance."""
        with Timer(self.build / "bench_bioc", self.model) as timer:

            def ours(share: float | None, rtol: float) -> Sample | None:
                return timer.ask(self.options(share, rtol))

            solvers: dict[str, Solve] = {"bioc None": partial(ours, None)}
            for share in ATOL_SHARES:
                solvers[f"bioc {share}"] = partial(ours, share)
                solvers[f"libRoadRunner {share}"] = partial(self.time_peer, share)
            curves = work_precision(solvers, tolerances(1e-4, 1e-12, 2), self.error, ERROR / 20)
        sides: dict[str, Curves] = {"bioc": {}, "libRoadRunner": {}}
        for name, curve in curves.items():
            sides[name.split()[0]][name.split()[1]] = curve
        return sides


def solve_alone(work: str, sides: dict[str, Curves], target: float) -> Result:
    best = {
        side: min(curves.values(), key=lambda curve: seconds_at(curve, ERROR))
        for side, curves in sides.items()
    }
    ours, peer = (seconds_at(curve, ERROR) for curve in best.values())
    return Result(f"{work}, error {ERROR:.0e}", "libRoadRunner", ours, peer, target, curves=best)


def cheapest_settings(curves: Curves) -> tuple[float | None, float]:
    """The share and the tolerance of the quickest run that was accurate enough."""
    _, share, rtol = min(
        (point.seconds, share, point.tolerance)
        for share, curve in curves.items()
        for point in curve
        if point.error <= ERROR
    )
    return None if share == "None" else float(share), rtol


def file_to_result(contest: Contest, sides: dict[str, Curves]) -> Iterator[Result]:
    ours: list[str | Path] = [contest.build / "bioc", "run", contest.model]
    ours += contest.options(*cheapest_settings(sides["bioc"])).split()
    settings = map(str, (contest.sbml, contest.end, *cheapest_settings(sides["libRoadRunner"])))
    peer = [sys.executable, __file__, *settings]
    times, runs = [], []
    for _ in range(5):
        runs.append([run_process(*peer, manner, keep=True) for manner in ("plain", "frugal")])
        times.append(spawn(ours))
    work = contest.model.stem.split("_")[0]
    seconds = min(statistics.median(float(run[k].printed) for run in runs) for k in (0, 1))
    yield Result(
        f"{work}, file to result", "libRoadRunner", statistics.median(times), seconds, None
    )
    peaks = run_process(*ours).megabytes, min(usage.megabytes for usage in runs[0])
    yield Result(f"{work}, memory", "libRoadRunner, with Python", *peaks, None, "MB", True)


def in_the_mean(work: str, results: list[Result], target: float) -> Result:
    ours = statistics.geometric_mean(result.ours for result in results)
    peer = statistics.geometric_mean(result.other for result in results)
    return Result(f"{work}, geometric mean", "libRoadRunner", ours, peer, target)


def on_published(folder: Path | None) -> Callable[[Path], Iterator[Result]]:
    def measure(build: Path) -> Iterator[Result]:
        if not folder or not any(folder.glob("*.xml")):
            raise MissingPeer("a folder of SBML models (--models)")
        solves, files, peaks = [], [], []
        for path in sorted(folder.glob("*.xml"), key=lambda path: path.stat().st_size):
            work = path.stem.split("_")[0]
            contest = Contest(build, path, path, PUBLISHED_ENDS.get(work, 100))
            sides = contest.curves()
            solves.append(solve_alone(f"{work} ({len(contest.names)} species)", sides, 1))
            yield solves[-1]
            seconds, peak = file_to_result(contest, sides)
            files.append(seconds)
            peaks.append(peak)
        yield in_the_mean("SBML, solve", solves, 3)
        yield from files
        yield in_the_mean("SBML, file to result", files, 3)
        yield from peaks

    return measure


def on_small_stiff(build: Path) -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as folder:
        for name, end in STIFF_ENDS.items():
            model, sbml = MODELS / f"{name}.bio", Path(folder) / f"{name}.xml"
            subprocess.run([build / "bioc", "export", model, "-o", sbml], check=True)
            yield solve_alone(name, Contest(build, model, sbml, end).curves(), 5)


def peer_from_file(path: str, end: str, share: str, rtol: str, manner: str) -> None:
    """Prints the seconds from the file to its table, without Python's start or the import."""
    __import__("roadrunner")
    started = time.perf_counter()
    runner = load(Path(path), manner == "frugal")
    runner.integrator.relative_tolerance = float(rtol)
    runner.integrator.absolute_tolerance = float(rtol) * float(share)
    runner.simulate(0, float(end), POINTS)
    print(time.perf_counter() - started)


if __name__ == "__main__":
    peer_from_file(*sys.argv[1:])
