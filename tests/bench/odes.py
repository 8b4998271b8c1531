"""Small ODE models against GSL, heyoka and SciPy."""

import sys
import time
from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from measure import (
    MODELS,
    Array,
    Curves,
    Result,
    Sample,
    Solve,
    Timer,
    compare_processes,
    relative_error,
    seconds_at,
    tolerances,
    work_precision,
)

ERRORS = (1e-4, 1e-7, 1e-10)
EXPLICIT, IMPLICIT = ("rkf45", "rkck", "rk8pd", "msadams"), ("bsimp", "msbdf", "rk4imp")
NON_STIFF = ("lotka_volterra", "lorenz", "seir", "repressilator")
ENDS = {
    "seir": 365.0,
    "repressilator": 200.0,
    "lotka_volterra": 30.0,
    "lorenz": 10.0,
    "robertson": 1e5,
    "hires": 321.8122,
}
STARTS: dict[str, list[float]] = {
    "lotka_volterra": [2, 1],
    "lorenz": [1, 1, 1],
    "seir": [0.99, 0.005, 0.004, 0.001],
    "repressilator": [1, 2, 3, 2, 1, 3],
    "robertson": [1, 0, 0],
    "hires": [1, 0, 0, 0, 0, 0, 0, 0.0057],
}
# The absolute tolerance over the relative one, the same for both sides.
ATOL_SHARES = {
    "seir": 1e-2,
    "repressilator": 1.0,
    "lotka_volterra": 1.0,
    "lorenz": 1.0,
    "robertson": 1e-4,
    "hires": 1e-3,
}


def rates(problem: str, y: Any) -> list[Any]:
    if problem == "lotka_volterra":
        return [1.2 * y[0] - 0.6 * y[0] * y[1], 0.3 * y[0] * y[1] - 0.8 * y[1]]
    if problem == "lorenz":
        return [10 * (y[1] - y[0]), y[0] * (28 - y[2]) - y[1], y[0] * y[1] - 8 / 3 * y[2]]
    if problem == "seir":
        flows = [0.5 * y[0] * y[2], 0.2 * y[1], 0.1 * y[2], 0.01 * y[3]]
        return [flows[i - 1] - flows[i] for i in range(4)]
    if problem == "repressilator":
        made = [216 / (1 + y[3 + (i + 2) % 3] ** 2) + 0.216 - y[i] for i in range(3)]
        return made + [0.2 * (y[i] - y[3 + i]) for i in range(3)]
    if problem == "robertson":
        first, last = -0.04 * y[0] + 1e4 * y[1] * y[2], 3e7 * y[1] ** 2
        return [first, -first - last, last]
    binding = 280 * y[5] * y[7]
    return [
        -1.71 * y[0] + 0.43 * y[1] + 8.32 * y[2] + 0.0007,
        1.71 * y[0] - 8.75 * y[1],
        -10.03 * y[2] + 0.43 * y[3] + 0.035 * y[4],
        8.32 * y[1] + 1.71 * y[2] - 1.12 * y[3],
        -1.745 * y[4] + 0.43 * y[5] + 0.43 * y[6],
        -binding + 0.69 * y[3] + 1.71 * y[4] - 0.43 * y[5] + 0.69 * y[6],
        binding - 1.81 * y[6],
        1.81 * y[6] - binding,
    ]


def heyoka_integrator(problem: str, kind: Any = np.float64, **options: Any) -> Any:
    import heyoka

    variables = heyoka.make_vars(*(f"y{i}" for i in range(len(STARTS[problem]))))
    system = list(zip(variables, rates(problem, variables), strict=True))
    return heyoka.taylor_adaptive(system, np.array(STARTS[problem], kind), fp_type=kind, **options)


def reference(problem: str) -> Array:
    """From heyoka in extended precision, or for a stiff problem from SciPy's Radau."""
    if problem in NON_STIFF:
        integrator = heyoka_integrator(problem, np.longdouble)
        integrator.propagate_until(np.longdouble(ENDS[problem]))
        return np.array(integrator.state, np.float64)
    from scipy.integrate import solve_ivp

    solution = solve_ivp(
        lambda _, y: rates(problem, y),
        (0, ENDS[problem]),
        STARTS[problem],
        "Radau",
        rtol=3e-14,
        atol=1e-20,
    )
    return np.array(solution.y[:, -1])


def ask_bioc(timer: Timer, problem: str, method: str, rtol: float) -> Sample | None:
    atol = rtol * ATOL_SHARES[problem]
    return timer.ask(f"--times {ENDS[problem]} --method {method} --rtol {rtol} --atol {atol}")


def ask_gsl(timer: Timer, problem: str, stepper: str, rtol: float) -> Sample | None:
    return timer.ask(f"{problem} {stepper} {rtol} {rtol * ATOL_SHARES[problem]}")


def gsl_curves(build: Path, problem: str, steppers: tuple[str, ...], **others: Solve) -> Curves:
    with (
        Timer(build / "bench_bioc", MODELS / f"{problem}.bio") as ours,
        Timer(build / "bench_gsl") as gsl,
    ):
        solvers: dict[str, Solve] = {"bioc": partial(ask_bioc, ours, problem, "auto"), **others}
        solvers |= {f"GSL {name}": partial(ask_gsl, gsl, problem, name) for name in steppers}
        ladder = tolerances(1e-2, 1e-14) * 2
        return work_precision(solvers, ladder, relative_error(reference(problem)))


def against_fastest(problem: str, curves: Curves, error: float, target: float) -> Result:
    seconds, best = min((seconds_at(curves[name], error), name) for name in set(curves) - {"bioc"})
    ours = seconds_at(curves["bioc"], error)
    return Result(f"{problem}, error {error:.0e}", best, ours, seconds, target, curves=curves)


def against_gsl(build: Path) -> Iterator[Result]:
    for problem, steppers, target in (
        ("lotka_volterra", EXPLICIT, 2),
        ("lorenz", EXPLICIT, 2),
        ("robertson", IMPLICIT, 5),
        ("hires", IMPLICIT, 5),
    ):
        curves = gsl_curves(build, problem, steppers)
        yield from (against_fastest(problem, curves, error, target) for error in ERRORS)


def against_the_best(build: Path) -> Iterator[Result]:
    integrator = cache(heyoka_integrator)

    def heyoka(problem: str, tolerance: float) -> Sample:
        return time_heyoka(integrator(problem, tol=tolerance), problem, tolerance)

    for problem in NON_STIFF:
        curves = gsl_curves(build, problem, ("rkck", "rk8pd"), heyoka=partial(heyoka, problem))
        yield against_fastest(problem, curves, 1e-6, 1.5)


def time_heyoka(integrator: Any, problem: str, tolerance: float) -> Sample:
    """The time of the same calls over an empty span is taken off, so Python is not counted."""
    del tolerance

    def batch(end: float) -> float:
        started = time.perf_counter()
        for _ in range(50):
            integrator.time = 0.0
            integrator.state[:] = STARTS[problem]
            integrator.propagate_until(end)
        return (time.perf_counter() - started) / 50

    idle = float(np.median([batch(0.0) for _ in range(7)]))
    seconds = float(np.median([batch(ENDS[problem]) for _ in range(7)]))
    return Sample(seconds - idle, np.array(integrator.state))


def against_heyoka(build: Path) -> Iterator[Result]:
    for problem in ("lotka_volterra", "lorenz"):
        integrator = heyoka_integrator(problem, tol=1e-14)
        with Timer(build / "bench_bioc", MODELS / f"{problem}.bio") as ours:
            solvers: dict[str, Solve] = {
                "bioc": partial(ask_bioc, ours, problem, "taylor"),
                "heyoka": partial(time_heyoka, integrator, problem),
            }
            curves = work_precision(solvers, [1e-14] * 9, relative_error(reference(problem)))
        (our_error, our_time), (error, seconds) = (
            np.median([(point.error, point.seconds) for point in curves[name]], axis=0)
            for name in solvers
        )
        yield Result(
            f"{problem}, taylor at 1e-14 (error {our_error:.0e})",
            f"heyoka (error {error:.0e})",
            our_time,
            seconds,
            0.8,
        )


SCIPY_SCRIPT = """
import sys
import numpy as np
from scipy.integrate import solve_ivp
times = np.linspace(0, 30, 201)
f = lambda t, y: [1.2*y[0] - 0.6*y[0]*y[1], 0.3*y[0]*y[1] - 0.8*y[1]]
run = solve_ivp(f, (0, 30), [2, 1], "DOP853", times, rtol=1e-8, atol=1e-14)
np.savetxt(sys.stdout, np.vstack([times, run.y]).T, delimiter=",")
"""


def against_scipy(build: Path) -> Iterator[Result]:
    ours, scipy = compare_processes(
        [
            [build / "bioc", "run", MODELS / "lotka_volterra.bio"],
            [sys.executable, "-c", SCIPY_SCRIPT],
        ],
        9,
    )
    yield Result("lotka_volterra, whole process", "SciPy script", ours.seconds, scipy.seconds, 5)
