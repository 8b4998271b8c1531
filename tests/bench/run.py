"""Runs the benchmarks and prints a Markdown table: run.py BUILD_FOLDER [NAME...]"""

import math
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

import analyses
import controls
import delays
import fields
import fits
import odes
import prompt
import scaling
import sweeps
from measure import Result

BENCHMARKS: dict[str, Callable[[Path], Iterator[Result]]] = {
    "gsl": odes.against_gsl,
    "heyoka": odes.against_heyoka,
    "scipy": odes.against_scipy,
    "jitcdde": delays.against_jitcdde,
    "lsoda": fields.against_lsoda,
    "pde": fields.against_pde,
    "grid": fields.with_grid,
    "analysis": analyses.against_a_run,
    "casadi": controls.against_casadi,
    "fit": fits.against_least_squares,
    "table": fits.long_table,
    "prompt": prompt.against_a_cold_run,
    "sweep": sweeps.against_loops,
    "network": scaling.network,
    "chain": scaling.chain,
    "memory": scaling.long_delay_run,
}


def amount(value: float, unit: str) -> str:
    if math.isinf(value):
        return "never gets there"
    if unit == "s":
        for factor, name in ((1e6, "µs"), (1e3, "ms")):
            if value * factor < 999.5:
                return f"{value * factor:.3g} {name}"
    return f"{value:,.0f} {unit}" if value >= 999.5 else f"{value:.3g} {unit}"


def row(result: Result) -> str:
    ratio = result.ours / result.other if result.at_most else result.other / result.ours
    met = ratio <= result.target if result.at_most else ratio >= result.target
    cells = [
        result.work,
        result.against,
        amount(result.ours, result.unit),
        amount(result.other, result.unit),
        f"{ratio:.3g}× {'the cost' if result.at_most else 'as fast'}" if ratio < math.inf else "",
        f"{'≤' if result.at_most else '≥'} {result.target:g}×{'' if met else ', missed'}",
    ]
    return f"| {' | '.join(cells)} |"


def main() -> None:
    build, names = Path(sys.argv[1]).resolve(), sys.argv[2:] or list(BENCHMARKS)
    if unknown := set(names) - set(BENCHMARKS):
        sys.exit(f"no benchmark {', '.join(unknown)}; there are {', '.join(BENCHMARKS)}")
    print("| Work | Against | bioc | Other | Ratio | Target |\n|---|---|---|---|---|---|")
    for name in names:
        try:
            for result in BENCHMARKS[name](build):
                print(row(result), flush=True)
        except ModuleNotFoundError as missing:
            print(f"| {name} | {missing.name} is missing | | | | |")


if __name__ == "__main__":
    main()
