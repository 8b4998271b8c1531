"""Runs the benchmarks. The table is printed, and goes with the figures to BUILD/bench."""

import argparse
from collections.abc import Callable, Iterator
from pathlib import Path

import analyses
import choices
import controls
import delays
import fields
import fits
import native
import networks
import odes
import prompt
import report
import scaling
import sweeps
from measure import MissingPeer, Result


def benchmarks(models: Path | None) -> dict[str, Callable[[Path], Iterator[Result]]]:
    return {
        "sbml": networks.on_published(models),
        "stiff": networks.on_small_stiff,
        "nonstiff": odes.against_the_best,
        "auto": choices.against_named_methods,
        "gsl": odes.against_gsl,
        "heyoka": odes.against_heyoka,
        "scipy": odes.against_scipy,
        "xppaut": native.against_xppaut,
        "gcc": native.against_gcc,
        "jitcdde": delays.against_jitcdde,
        "lsoda": fields.against_lsoda,
        "pde": fields.against_pde,
        "casadi": controls.against_casadi,
        "fit": fits.against_least_squares,
        "sweep": sweeps.against_loops,
        "prompt": prompt.against_a_cold_run,
        "analysis": analyses.against_a_run,
        "grid": fields.with_grid,
        "table": fits.long_table,
        "network": scaling.network,
        "source": scaling.source,
        "chain": scaling.chain,
        "memory": scaling.long_delay_run,
    }


def main() -> None:
    parser = argparse.ArgumentParser(prog="bootstrap bench", description=__doc__)
    parser.add_argument("build", type=Path, help=argparse.SUPPRESS)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(benchmarks(None))}")
    parser.add_argument("--models", type=Path, metavar="FOLDER", help="of SBML files")
    arguments = parser.parse_intermixed_args()
    build, known = arguments.build.resolve(), benchmarks(arguments.models)
    if unknown := set(arguments.names) - set(known):
        parser.error(f"no benchmark {', '.join(unknown)}; there are {', '.join(known)}")
    (build / "bench").mkdir(exist_ok=True)
    results: list[Result] = []
    with (build / "bench/table.md").open("w") as table:

        def write(line: str) -> None:
            print(line, flush=True)
            print(line, file=table, flush=True)

        write(report.HEADING)
        for name in arguments.names or known:
            try:
                for result in known[name](build):
                    results.append(result)
                    write(report.row(result))
            except ModuleNotFoundError as missing:
                write(f"| {name} | {missing.name} is missing | | | | |")
            except MissingPeer as missing:
                write(f"| {name} | {missing} is missing | | | | |")
    report.draw(results, build / "bench/work-precision.png")


if __name__ == "__main__":
    main()
