"""Reaction-diffusion against py-pde and SciPy. Both sides use the same grid and stencil."""

import time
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
    median_seconds,
    scaled_error,
    seconds_at,
    tolerances,
    work_precision,
)
from scaling import growth

NODES = 1001
SPACING = np.pi / (NODES - 1)
SIDE = 256


def ask_bioc(timer: Timer, end: float, tolerance: float) -> Sample | None:
    return timer.ask(f"--times {end} --rtol {tolerance} --atol {tolerance}")


def chemostat_rates(state: Array, _: float) -> Array:
    y = state.reshape(NODES, 3)
    rates = np.empty_like(y)
    rates[1:-1] = (y[2:] - 2 * y[1:-1] + y[:-2]) / SPACING**2
    rates[0] = 2 * (y[1] - y[0]) / SPACING**2
    rates[-1] = 2 * (y[-2] - y[-1]) / SPACING**2 - 2 * y[-1] / SPACING
    rates[0, 0] += 2 / SPACING
    uptake = y[:, 0] / (1 + y[:, 0])
    first, second = 4 * uptake * y[:, 1], uptake * y[:, 2]
    rates[:, 0] -= first + second
    rates[:, 1] += first
    rates[:, 2] += second
    return rates.ravel()


def chemostat_bands(state: Array, _: float) -> Array:
    """Entry (i, j) of the Jacobian is at row 3 + i - j of column j."""
    y = state.reshape(NODES, 3)
    bands = np.zeros((7, NODES, 3))
    bands[0] = bands[6] = 1 / SPACING**2
    bands[0, 1] = bands[6, -2] = 2 / SPACING**2
    bands[3] = -2 / SPACING**2
    bands[3, -1] -= 2 / SPACING
    uptake, slope = y[:, 0] / (1 + y[:, 0]), 1 / (1 + y[:, 0]) ** 2
    bands[4, :, 0], bands[5, :, 0] = 4 * slope * y[:, 1], slope * y[:, 2]
    bands[3, :, 0] -= bands[4, :, 0] + bands[5, :, 0]
    bands[2, :, 1], bands[1, :, 2] = -4 * uptake, -uptake
    bands[3, :, 1] += 4 * uptake
    bands[3, :, 2] += uptake
    return bands.reshape(7, -1)


def solve_lsoda(tolerance: float) -> Array:
    """Through odeint, which has less overhead than solve_ivp."""
    from scipy.integrate import odeint

    rows = odeint(
        chemostat_rates,
        np.ones(3 * NODES),
        [0, 10],
        Dfun=chemostat_bands,
        ml=3,
        mu=3,
        rtol=tolerance,
        atol=tolerance,
        mxstep=10**6,
    )
    return np.array(rows[-1].reshape(NODES, 3).T.ravel())


def time_lsoda(tolerance: float) -> Sample:
    return Sample(median_seconds(partial(solve_lsoda, tolerance), 3), solve_lsoda(tolerance))


def against_lsoda(build: Path) -> Iterator[Result]:
    with Timer(build / "bench_bioc", MODELS / "unstirred_chemostat.bio") as timer:
        solvers: dict[str, Solve] = {"bioc": partial(ask_bioc, timer, 10), "lsoda": time_lsoda}
        curves = work_precision(solvers, tolerances(1e-2, 1e-9), scaled_error(solve_lsoda(1e-12)))
    for error in (1e-4, 1e-7):
        yield Result(
            f"unstirred chemostat, error {error:.0e}",
            "SciPy LSODA, banded",
            seconds_at(curves["bioc"], error),
            seconds_at(curves["lsoda"], error),
            10,
            curves=curves,
        )


def gray_scott_start() -> Array:
    y, x = np.meshgrid(*[np.arange(SIDE) * 2.5 / SIDE] * 2, indexing="ij")
    seed = np.exp(-((x - 1.2) ** 2 + 2 * (y - 1.3) ** 2) / 0.02)
    return np.array([1 - 0.5 * seed, 0.25 * seed])


def gray_scott_reference() -> Array:
    from scipy.integrate import solve_ivp

    def rates(_: float, state: Array) -> Array:
        u, v = fields = state.reshape(2, SIDE, SIDE)
        around = sum(np.roll(fields, shift, axis) for shift in (1, -1) for axis in (1, 2))
        spread = (around - 4 * fields) * (SIDE / 2.5) ** 2
        growth = u * v**2
        return np.ravel(
            [2e-5 * spread[0] - growth + 0.04 * (1 - u), 1e-5 * spread[1] + growth - 0.1 * v]
        )

    run = solve_ivp(
        rates, (0, 1000), gray_scott_start().ravel(), "DOP853", [1000], rtol=1e-10, atol=1e-11
    )
    return np.array(run.y[:, -1])


def time_pde(equation: Any, solver: Any, step: float) -> Sample:
    """A first call compiles the stepper, and is not counted."""
    import pde

    grid = pde.CartesianGrid([[0, 2.5]] * 2, SIDE, periodic=True)
    state = pde.FieldCollection([pde.ScalarField(grid, values) for values in gray_scott_start()])
    stepper = solver(equation, backend="numba").make_stepper(state, dt=step)
    stepper(state.copy(), 0.0, 2 * step)
    started = time.perf_counter()
    stepper(state, 0.0, 1000.0)
    return Sample(time.perf_counter() - started, np.ravel(state.data))


def against_pde(build: Path) -> Iterator[Result]:
    import pde

    equation = pde.PDE(
        {"u": "2e-5*laplace(u) - u*v**2 + 0.04*(1 - u)", "v": "1e-5*laplace(v) + u*v**2 - 0.1*v"}
    )
    error = scaled_error(gray_scott_reference())
    with Timer(build / "bench_bioc", MODELS / "gray_scott.bio") as timer:
        ours = work_precision(
            {"bioc": partial(ask_bioc, timer, 1000)}, tolerances(1e-2, 1e-9, 1), error
        )
    # Each at about its longest stable step, where it is quickest.
    for name, solver, step in (
        ("Euler", pde.solvers.EulerSolver, 1.0),
        ("RK4", pde.solvers.RungeKuttaSolver, 1000 / 700),
    ):
        peer = time_pde(equation, solver, step)
        reached = error(peer.values)
        yield Result(
            f"Gray-Scott 256×256, error {reached:.0e}",
            f"py-pde {name}",
            seconds_at(ours["bioc"], reached),
            peer.seconds,
            3,
        )


def with_grid(build: Path) -> Iterator[Result]:
    run: list[str | Path] = [build / "bioc", "run", "--points", "2", "--grid"]
    large, small = compare_processes(
        [[*run, nodes, MODELS / "unstirred_chemostat.bio"] for nodes in ("20001", "2001")], 3
    )
    yield from growth("chemostat on 20,001 nodes", "2,001 nodes", large, small, 12)
    (plane,) = compare_processes([[*run, "1000", "--to", "20", MODELS / "gray_scott.bio"]], 1)
    yield Result("Gray-Scott 1,000×1,000, memory", "1 GB", plane.megabytes, 1000, 1, "MB", True)
