"""How time and memory grow with the size of a model and the length of a run."""

import random
import tempfile
from collections.abc import Iterator
from pathlib import Path

from measure import MODELS, Result, Usage, compare_processes


def growth(work: str, against: str, large: Usage, small: Usage, limit: float) -> Iterator[Result]:
    yield Result(work, against, large.seconds, small.seconds, limit, at_most=True)
    yield Result(f"{work}, memory", against, large.megabytes, small.megabytes, limit, "MB", True)


def random_network(reactions: int) -> str:
    chance = random.Random(reactions)
    count = reactions // 4
    lines = [f"species s{i} = {chance.uniform(0.1, 1):.3f}" for i in range(count)]
    for k in range(reactions):
        a, b, c, d = (f"s{i}" for i in chance.sample(range(count), 4))
        lines.append(f"parameter k{k} = {chance.uniform(0.1, 1):.3f}")
        lines.append(
            f"{a} + {b} -> {c} + {d} @ k{k}*{a}*{b}" if k % 2 else f"{a} -> {c} @ k{k}*{a}"
        )
    return "\n".join(lines)


def network(build: Path) -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as folder:
        commands: list[list[str | Path]] = []
        for reactions in (10_000, 1_000):
            model = Path(folder) / f"network{reactions}.bio"
            model.write_text(random_network(reactions))
            commands.append([build / "bioc", model, "--emit", "object", "-o", "/dev/null"])
        large, small = compare_processes(commands, 3)
    yield from growth("compiling 10,000 reactions", "1,000 reactions", large, small, 12)


def chain(build: Path) -> Iterator[Result]:
    large, small = compare_processes(
        [[build / "bioc", "run", MODELS / "chain.bio", "--set", f"n={n}"] for n in (25_000, 2_500)],
        3,
    )
    yield from growth("stiff chain of 50,000 species", "5,000 species", large, small, 12)


def long_delay_run(build: Path) -> Iterator[Result]:
    large, small = compare_processes(
        [
            [build / "bioc", "run", MODELS / "mackey_glass.bio", "--to", end]
            for end in ("1e7", "1e6")
        ],
        1,
    )
    yield Result(
        "mackey_glass to 1e7, memory", "to 1e6", large.megabytes, small.megabytes, 1.05, "MB", True
    )
