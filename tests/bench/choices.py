"""The method `auto` against the best named one, on runs whose stiffness comes and goes."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from measure import (
    MODELS,
    Array,
    Result,
    Sample,
    Solve,
    Timer,
    seconds_at,
    tolerances,
    work_precision,
)

ERROR = 1e-6
# The explicit methods take over ten times as long on these.
NAMED = ("rodas5p", "bdf")
ENDS = {"beeler_reuter": 100000, "van_der_pol": 2000}


def ask(timer: Timer, end: float, method: str, rtol: float) -> Sample | None:
    return timer.ask(f"--to {end} --points 301 --method {method} --rtol {rtol}")


def share_of_peaks(reference: Array, values: Array) -> float:
    rows, wanted = values.reshape(301, -1), reference.reshape(301, -1)
    return float(np.max(np.abs(rows - wanted) / np.max(np.abs(wanted), axis=0)))


def against_named_methods(build: Path) -> Iterator[Result]:
    """The reference is the named method that is not the best, at a far tighter tolerance."""
    for problem, end in ENDS.items():
        with Timer(build / "bench_bioc", MODELS / f"{problem}.bio") as timer:
            reference = ask(timer, end, "bdf", 1e-12)
            assert reference
            solvers: dict[str, Solve] = {
                method: partial(ask, timer, end, method) for method in ("auto", *NAMED)
            }
            error = partial(share_of_peaks, reference.values)
            curves = work_precision(solvers, tolerances(1e-4, 1e-9, 2), error, ERROR / 10)
        seconds, best = min((seconds_at(curves[method], ERROR), method) for method in NAMED)
        ours = seconds_at(curves["auto"], ERROR)
        work = f"{problem} by auto, error {ERROR:.0e}"
        yield Result(work, f"bioc's {best}", ours, seconds, 1.3, at_most=True, curves=curves)
