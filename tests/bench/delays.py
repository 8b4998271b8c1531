"""Delay equations against JiTCDDE."""

import sys
import time
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from measure import (
    MODELS,
    Array,
    Result,
    Sample,
    Solve,
    Timer,
    compare_processes,
    scaled_error,
    seconds_at,
    tolerances,
    work_precision,
)

# The lag, the history and the end.
PROBLEMS = {"mackey_glass": (17.0, 1.2, 500.0), "hutchinson": (1.0, 1.0, 100.0)}
ROWS = 10


def rate(problem: str, now: Any, earlier: Any) -> Any:
    if problem == "hutchinson":
        return 1.8 * now * (1 - earlier / 2)
    return 0.2 * earlier / (1 + earlier**10) - 0.1 * now


def row_times(problem: str) -> Array:
    return PROBLEMS[problem][2] * np.arange(1.0, ROWS + 1) / ROWS


def reference(problem: str) -> Array:
    """The method of steps, with SciPy's DOP853 on each stretch of one lag."""
    from scipy.integrate import solve_ivp

    lag, history, end = PROBLEMS[problem]
    pieces: list[Any] = [lambda _: np.array([history])]
    for k in range(int(end / lag) + 1):
        pieces.append(
            solve_ivp(
                lambda t, y: rate(problem, y, pieces[-1](t - lag)),
                (k * lag, (k + 1) * lag),
                pieces[-1](k * lag),
                "DOP853",
                dense_output=True,
                rtol=3e-14,
                atol=1e-16,
                max_step=lag / 50,
            ).sol
        )
    return np.array([pieces[int(t / lag) + 1](t)[0] for t in row_times(problem)])


def compile_jitcdde(problem: str) -> Any:
    from jitcdde import jitcdde, t, y

    lag = PROBLEMS[problem][0]
    equation = jitcdde([rate(problem, y(0), y(0, t - lag))], delays=[lag], verbose=False)
    equation.compile_C()
    return equation


def solve_jitcdde(equation: Any, problem: str, tolerance: float) -> Sample:
    lag, history, _ = PROBLEMS[problem]
    equation.purge_past()
    equation.constant_past([history], time=0.0)
    equation.set_integration_parameters(
        rtol=tolerance, atol=tolerance, first_step=lag / 10, max_step=lag, min_step=1e-14
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        started = time.perf_counter()
        equation.step_on_discontinuities(propagations=2)
        values = [equation.integrate(t)[0] for t in row_times(problem)]
        return Sample(time.perf_counter() - started, np.array(values))


def median_jitcdde(equation: Any, problem: str, tolerance: float) -> Sample:
    samples = [solve_jitcdde(equation, problem, tolerance) for _ in range(3)]
    return sorted(samples, key=lambda sample: sample.seconds)[1]


def ask_bioc(timer: Timer, problem: str, tolerance: float) -> Sample | None:
    times = ",".join(map(str, row_times(problem)))
    return timer.ask(f"--times {times} --rtol {tolerance} --atol {tolerance}")


def against_jitcdde(build: Path) -> Iterator[Result]:
    for problem in PROBLEMS:
        model = MODELS / f"{problem}.bio"
        with Timer(build / "bench_bioc", model) as timer:
            solvers: dict[str, Solve] = {
                "bioc": partial(ask_bioc, timer, problem),
                "jitcdde": partial(median_jitcdde, compile_jitcdde(problem), problem),
            }
            curves = work_precision(
                solvers, tolerances(1e-3, 1e-11, 2), scaled_error(reference(problem))
            )
        for error in (1e-3, 1e-4):  # on Mackey-Glass, JiTCDDE levels off at 1e-5
            yield Result(
                f"{problem}, error {error:.0e}",
                "JiTCDDE",
                seconds_at(curves["bioc"], error),
                seconds_at(curves["jitcdde"], error),
                2,
                curves=curves,
            )
        ours, peer = compare_processes(
            [[build / "bioc", "run", model], [sys.executable, __file__, problem]], 3
        )
        yield Result(f"{problem}, file to result", "JiTCDDE", ours.seconds, peer.seconds, 20)


if __name__ == "__main__":
    print(solve_jitcdde(compile_jitcdde(sys.argv[1]), sys.argv[1], 1e-8).values)
