"""The analyses against a run of the same model, as whole processes."""

from collections.abc import Iterator
from pathlib import Path

from measure import EXAMPLES, MODELS, Result, compare_processes

CASES = [
    (EXAMPLES / "predators/enrichment.bio", "equilibria", 3),
    (EXAMPLES / "predators/enrichment.bio", "bifurcate --vary K=0.5:6", 3),
    (EXAMPLES / "predators/enrichment.bio", "cycle", 3),
    (EXAMPLES / "delays/hutchinson.bio", "bifurcate --vary tau=0.5:3", 3),
    (EXAMPLES / "epidemics/seir.bio", "r0 --infected E,I", 3),
    (MODELS / "competition.bio", "equilibria", 100),
]


def against_a_run(build: Path) -> Iterator[Result]:
    for model, command, limit in CASES:
        analysis, run = compare_processes(
            [[build / "bioc", *command.split(), model], [build / "bioc", "run", model]], 7
        )
        yield Result(
            f"{model.stem}, {command.split()[0]}",
            "its run",
            analysis.seconds,
            run.seconds,
            limit,
            at_most=True,
        )
    (large,) = compare_processes([[build / "bioc", "equilibria", MODELS / "cascade.bio"]], 1)
    yield Result("equilibria of 500 species, memory", "1 GB", large.megabytes, 1000, 1, "MB", True)
