"""Sweeps on one core against GSL and heyoka. The error is that of the middle run."""

import statistics
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import odes
from measure import (
    MODELS,
    Result,
    Sample,
    Solve,
    Timer,
    build_executable,
    relative_error,
    run_process,
    run_with_stats,
    seconds_at,
    tolerances,
    work_precision,
)

RUNS = 100_001


def sweep(program: Path, vary: str, runs: int, options: str, tolerance: float) -> Sample:
    """The time is for one run, and includes writing its row."""
    text, seconds = run_with_stats(
        program, "sweep", f"--vary={vary}:{runs}", f"--rtol={tolerance}", *options.split()
    )
    return Sample(
        seconds / runs, np.array(text.splitlines()[1 + runs // 2].split(",")[1:-1], float)
    )


def heyoka_batches(tolerance: float) -> Sample:
    """The time of the same calls over an empty span is taken off, so Python is not counted."""
    import heyoka

    lanes, batches = 8, 501
    variables = heyoka.make_vars("y0", "y1")
    system = list(zip(variables, odes.rates("lotka_volterra", variables), strict=True))
    integrator = heyoka.taylor_adaptive_batch(system, np.ones((2, lanes)), tol=tolerance)
    starts = np.ones((batches, 2, lanes))
    starts[:, 0] = 2 + (
        np.arange(batches * lanes).reshape(batches, lanes) - (batches - 1) * lanes / 2
    ) / (batches * lanes)
    ends, seconds = np.empty_like(starts), []
    for end in (0.0, odes.ENDS["lotka_volterra"]):
        started = time.perf_counter()
        for start, result in zip(starts, ends, strict=True):
            integrator.set_time(0.0)
            integrator.state[:] = start
            integrator.propagate_until(end)
            result[:] = integrator.state
        seconds.append(time.perf_counter() - started)
    return Sample((seconds[1] - seconds[0]) / (batches * lanes), ends[batches // 2, :, 0])


def against_loops(build: Path) -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as folder, Timer(build / "bench_gsl") as gsl:
        program = build_executable(build, MODELS / "lotka_volterra.bio", Path(folder))
        solvers: dict[str, Solve] = {
            "bioc": partial(sweep, program, "prey=1.5:2.5", RUNS, "--threads 1"),
            "GSL rk8pd": partial(odes.ask_gsl, gsl, "lotka_volterra", "rk8pd"),
            "heyoka, in batches": heyoka_batches,
        }
        curves = work_precision(
            solvers, tolerances(1e-4, 1e-12, 2), relative_error(odes.reference("lotka_volterra"))
        )
        for peer, target in (("GSL rk8pd", 8), ("heyoka, in batches", 1)):
            for error in (1e-7, 1e-10):
                yield Result(
                    f"a run of a lotka_volterra sweep, error {error:.0e}",
                    peer,
                    seconds_at(curves["bioc"], error),
                    seconds_at(curves[peer], error),
                    target,
                )
        rounds = [
            [
                sweep(program, "prey=1.5:2.5", 3 * RUNS, f"--threads {k}", 1e-8).seconds
                for k in (2, 1)
            ]
            for _ in range(5)
        ]
        two, one = map(statistics.median, zip(*rounds, strict=True))
        yield Result("the same on two threads", "one thread", two, one, 1.8)
        usage = run_process(
            build / "bioc", "sweep", MODELS / "lotka_volterra.bio", "--vary=prey=1:3:1e7", "--to=3"
        )
        yield Result("ten million runs, memory", "200 MB", usage.megabytes, 200, 1, "MB", True)
        program = build_executable(build, MODELS / "robertson.bio", Path(folder))
        solvers = {
            str(lanes): partial(sweep, program, "A=0.5:1.5", 2001, f"--threads 1 --lanes {lanes}")
            for lanes in (8, 1)
        }
        curves = work_precision(
            solvers, tolerances(1e-4, 1e-10, 3), relative_error(odes.reference("robertson"))
        )
        yield Result(
            "a run of a robertson sweep, error 1e-07",
            "one lane",
            seconds_at(curves["8"], 1e-7),
            seconds_at(curves["1"], 1e-7),
            3,
        )
