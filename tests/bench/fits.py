"""Fits against SciPy's least_squares over solve_ivp, and the cost of reading a long table."""

import json
import statistics
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from measure import (
    EXAMPLES,
    MODELS,
    Array,
    Result,
    build_executable,
    compare_processes,
    median_seconds,
    run_with_stats,
)


@dataclass
class Case:
    rates: Callable[[float, Array, Array], list[float]]
    start: list[float]
    guess: Array
    observed: list[int]
    table: Array  # time first


def school(_: float, y: Array, k: Array) -> list[float]:
    return [-k[0] * y[0] * y[1], k[0] * y[0] * y[1] - k[1] * y[1]]


def pathway(_: float, y: Array, k: Array) -> list[float]:
    s, e, c, p, f, d, q, r = y
    v = k * [s * e, c, c, p, p, p * f, d, d, q, r]
    first, second = v[0] - v[1] - v[2], v[5] - v[6] - v[7]
    return [
        v[1] - v[0] + v[3] + v[9],
        -first,
        first,
        v[2] - v[3] - v[4] - v[5] + v[6],
        -second,
        second,
        v[7] - v[8],
        v[8] - v[9],
    ]


def predict(case: Case, k: Array, method: str, tolerance: float) -> Array:
    from scipy.integrate import solve_ivp

    times = case.table[:, 0]
    run = solve_ivp(
        case.rates,
        (0, times[-1]),
        case.start,
        method,
        times,
        args=(k,),
        rtol=tolerance,
        atol=tolerance * 1e-3,
    )
    return np.asarray(run.y[case.observed].T)


def fit_scipy(case: Case, method: str, tolerance: float) -> float:
    from scipy.optimize import least_squares

    def residuals(x: Array) -> Array:
        return (
            predict(case, case.guess * np.exp(x - 1), method, tolerance) - case.table[:, 1:]
        ).ravel()

    return float(
        2 * least_squares(residuals, np.ones(len(case.guess)), diff_step=tolerance**0.5).cost
    )


def pathway_case(path: Path) -> Case:
    guess = np.array([1000, 300, 20, 2, 0.5, 400, 100, 5, 1, 0.1])
    times = np.geomspace(1e-4, 50, 40)[:, None]
    case = Case(pathway, [1, 0.5, 0, 0, 0.3, 0, 0, 0], guess, [0, 2, 3, 5, 6, 7], times)
    values = predict(case, guess * 1.5 ** np.resize([1, -1, -1], 10), "LSODA", 1e-11)
    case.table = np.hstack(
        [times, values + np.random.default_rng(1).normal(0, 0.003, values.shape)]
    )
    np.savetxt(path, case.table, delimiter=",", header="t,S,C,P,D,Q,R", comments="")
    return case


def compare(name: str, command: list[str | Path], case: Case, methods: list[str]) -> Result:
    """SciPy takes its quickest method and tolerance that reach bioc's sum of squares, to 1e-5."""
    runs = [run_with_stats(*command, "--json") for _ in range(7)]
    sse = json.loads(runs[0][0])["sse"]
    fits = [
        partial(fit_scipy, case, method, tolerance)
        for method in methods
        for tolerance in (1e-6, 1e-7, 1e-8, 1e-10)
    ]
    peer = min(median_seconds(fit, 3) for fit in fits if abs(fit() / sse - 1) < 1e-5)
    return Result(
        name, "SciPy least_squares", statistics.median(seconds for _, seconds in runs), peer, 20
    )


def against_least_squares(build: Path) -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as name:
        folder, counts = Path(name), EXAMPLES / "epidemics/school.csv"
        program = build_executable(build, counts.with_suffix(".bio"), folder)
        case = Case(
            school,
            [762, 1],
            np.array([0.002, 0.5]),
            [1],
            np.loadtxt(counts, delimiter=",", skiprows=1),
        )
        yield compare(
            "influenza fit",
            [program, "fit", counts, "--estimate", "beta,gamma"],
            case,
            ["LSODA", "DOP853"],
        )
        program, case = (
            build_executable(build, MODELS / "pathway.bio", folder),
            pathway_case(folder / "pathway.csv"),
        )
        yield compare(
            "stiff fit of 10 parameters",
            [program, "fit", folder / "pathway.csv", "--estimate", "k"],
            case,
            ["LSODA"],
        )


def long_table(build: Path) -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as name:
        commands: list[list[str | Path]] = []
        for rows in (1_000_000, 100_000):
            times, model = np.linspace(0, 10, rows), Path(name) / f"{rows}.bio"
            np.savetxt(
                model.with_suffix(".csv"),
                np.c_[times, np.sin(times)],
                "%.9g",
                ",",
                header="t,u",
                comments="",
            )
            model.write_text(f'input u = "{rows}.csv"; species x = 0; x\' = u')
            commands.append([build / "bioc", "run", model, "--to", "0"])
        long, short = compare_processes(commands, 5)
    yield Result(
        "reading 1,000,000 rows", "100,000 rows", long.seconds, short.seconds, 12, at_most=True
    )
