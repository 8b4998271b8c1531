"""Optimal control against CasADi with Ipopt, by multiple shooting on expanded expressions.

Each side uses the coarsest mesh that brings its objective within 1e-4 of the optimum.
"""

import json
import math
import statistics
import sys
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from measure import (
    EXAMPLES,
    Result,
    build_executable,
    compare_processes,
    median_seconds,
    run_with_stats,
)

LADDER = [5, 7, 10, 14, 20, 28, 40, 56, 80, 112, 160, 224]


@dataclass
class Case:
    rates: Callable[[Any, Any, Any], list[Any]]  # the last is the running cost
    start: list[float]
    control: tuple[float, float, float]  # guess, low, high
    span: float
    optimum: float  # of what is minimised
    final: tuple[int, float, float] = (0, 0, math.inf)  # a species and its bounds
    horizon: tuple[float, float] | None = None


def fishery(t: Any, x: Any, u: Any) -> list[Any]:
    return [
        2 * x[0] * (1 - x[0] / 5) - u,
        -(math.e ** (-0.01 * t)) * (5 - 2 * (0.5 + x[0]) / x[0]) * u,
    ]


def vaccination(_: Any, x: Any, u: Any) -> list[Any]:
    return [-0.5 * x[0] * x[1] - u * x[0], 0.5 * x[0] * x[1] - 0.1 * x[1], x[1] + u**2]


def degradation(_: Any, x: Any, u: Any) -> list[Any]:
    eating, clearing = 2 * x[0] / (0.5 + x[0]), x[1] / (1 + x[1]) * 0.2 / (0.2 + x[0])
    return [
        0.1 * (u - x[0]) - eating * x[2],
        0.1 * (2 - x[1]) - clearing * x[2],
        x[2] * ((eating + clearing) / 2 - 0.11),
        1,
    ]


CASES = {
    "fishery": Case(fishery, [0.6], (0.5, 0, 4), 20, -112.86595368, (0, 2, math.inf)),
    "vaccination": Case(vaccination, [0.99, 0.01], (0.1, 0, 0.3), 40, 0.958438534),
    "degradation": Case(degradation, [0, 2, 0.05], (5, 0, 10), 15, 6.91137, (1, 0, 0.6), (1, 60)),
}


def interval_map(case: Case, substeps: int) -> Any:
    import casadi

    x, u, t, length = (
        casadi.SX.sym(name, size)
        for name, size in (("x", len(case.start)), ("u", 1), ("t", 1), ("h", 1))
    )
    h, y = length / substeps, casadi.vertcat(x, 0)
    for step in range(substeps):
        slope, total = 0, 0
        for node, weight in ((0, 1), (0.5, 2), (0.5, 2), (1, 1)):
            slope = casadi.vertcat(*case.rates(t + (step + node) * h, y + node * h * slope, u))
            total += weight * slope
        y = y + h / 6 * total
    return casadi.Function("step", [x, u, t, length], [y[:-1], y[-1]])


def make_ipopt(case: Case, intervals: int, substeps: int) -> Callable[[], float]:
    import casadi

    n, step = len(case.start), interval_map(case, substeps)
    x, u = casadi.SX.sym("x", n, intervals + 1), casadi.SX.sym("u", 1, intervals)
    span = casadi.SX.sym("T")
    shares = casadi.DM(range(intervals)).T / intervals
    ends, costs = step.map(intervals)(x[:, :-1], u, span * shares, span / intervals)
    problem = {
        "x": casadi.veccat(x, u, span),
        "f": casadi.sum2(costs),
        "g": casadi.vec(ends - x[:, 1:]),
    }
    options: dict[str, Any] = {
        "print_time": False,
        "ipopt": {"print_level": 0, "sb": "yes", "tol": 1e-6, "max_iter": 300},
    }
    solver = casadi.nlpsol("solver", "ipopt", problem, options)
    horizon = case.horizon or (case.span, case.span)
    low = case.start + [0.0] * (n * intervals) + [case.control[1]] * intervals + [horizon[0]]
    high = case.start + [math.inf] * (n * intervals) + [case.control[2]] * intervals + [horizon[1]]
    low[n * intervals + case.final[0]], high[n * intervals + case.final[0]] = case.final[1:]
    guess = case.start * (intervals + 1) + [case.control[0]] * intervals + [case.span]
    return lambda: float(solver(x0=guess, lbx=low, ubx=high, lbg=0, ubg=0)["f"])


def coarsest_for_ipopt(case: Case) -> tuple[int, int]:
    """One that stays close with twice the steps, so that two errors have not merely cancelled."""
    for intervals in LADDER:
        for substeps in (1, 2, 4, 8):
            if all(
                abs(make_ipopt(case, intervals, k)() / case.optimum - 1) < 1e-4
                for k in (substeps, 2 * substeps)
            ):
                return intervals, substeps
    raise RuntimeError("Ipopt does not reach the optimum")


def optimize(program: Path, intervals: int) -> tuple[dict[str, Any], float]:
    text, seconds = run_with_stats(program, "optimize", "--json", "--intervals", str(intervals))
    return json.loads(text), seconds


def solve_seconds(program: Path, intervals: int) -> float:
    return statistics.median(optimize(program, intervals)[1] for _ in range(9))


def against_casadi(build: Path) -> Iterator[Result]:
    for name, case in CASES.items():
        model, mesh = EXAMPLES / f"control/{name}.bio", coarsest_for_ipopt(case)
        with tempfile.TemporaryDirectory() as folder:
            program = build_executable(build, model, Path(folder))
            intervals = next(
                k
                for k in LADDER
                if abs(abs(optimize(program, k)[0]["objective"] / case.optimum) - 1) < 1e-4
            )
            yield Result(
                f"{name}, {intervals} intervals",
                f"CasADi, {mesh[0]} intervals",
                solve_seconds(program, intervals),
                median_seconds(make_ipopt(case, *mesh)),
                1,
            )
            if name == "vaccination":
                fine, coarse = (
                    k * solve_seconds(program, k) / optimize(program, k)[0]["intervals_swept"]
                    for k in (2000, 200)
                )
                yield Result(
                    "an iteration on 2,000 intervals",
                    "200 intervals",
                    fine,
                    coarse,
                    12,
                    at_most=True,
                )
        ours, peer = compare_processes(
            [
                [build / "bioc", "optimize", model],
                [sys.executable, __file__, name, *map(str, mesh)],
            ],
            5,
        )
        yield Result(f"{name}, file to result", "CasADi", ours.seconds, peer.seconds, 3)


if __name__ == "__main__":
    print(make_ipopt(CASES[sys.argv[1]], int(sys.argv[2]), int(sys.argv[3]))())
