"""What a change costs at the prompt, against starting afresh."""

import subprocess
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from measure import MODELS, Result, median_seconds

ROUNDS = 500


def converse(command: list[str | Path], lines: str) -> None:
    subprocess.run(command, input=lines, text=True, stdout=subprocess.DEVNULL, check=True)


def against_a_cold_run(build: Path) -> Iterator[Result]:
    model = MODELS / "lotka_volterra.bio"
    cold = median_seconds(partial(converse, [build / "bioc", "run", model], ""), 15)
    for command in ("run", "plot"):
        lines = "".join(f"set prey={1 + k / ROUNDS}\n{command}\n" for k in range(ROUNDS))
        total = median_seconds(partial(converse, [build / "bioc", "-i", model], lines))
        yield Result(f"set, then {command}", "a cold run", total / ROUNDS, cold, 20)
