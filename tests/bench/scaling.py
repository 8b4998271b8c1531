"""How time and memory grow with the size of a model and the length of a run."""

import random
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from measure import MODELS, Result, Usage, compare_processes


def growth(work: str, against: str, large: Usage, small: Usage, limit: float) -> Iterator[Result]:
    yield Result(work, against, large.seconds, small.seconds, limit, at_most=True)
    yield Result(f"{work}, memory", against, large.megabytes, small.megabytes, limit, "MB", True)


# A rate constant, and the species that are used and made.
Reaction = tuple[float, list[int], list[int]]


def random_reactions(count: int) -> list[Reaction]:
    """Among a quarter as many species. Every other one is bimolecular."""
    chance = random.Random(count)
    picks = (chance.sample(range(count // 4), 4) for _ in range(count))
    return [
        (chance.uniform(0.1, 1), pick[: 1 + k % 2], pick[2 : 3 + k % 2])
        for k, pick in enumerate(picks)
    ]


def network_text(reactions: list[Reaction]) -> str:
    lines = [f"species s{i} = {0.1 + i % 9 / 10:.1f}" for i in range(len(reactions) // 4)]
    for k, (constant, *sides) in enumerate(reactions):
        used, made = ([f"s{i}" for i in side] for side in sides)
        lines.append(f"parameter k{k} = {constant:.3f}")
        lines.append(f"{' + '.join(used)} -> {' + '.join(made)} @ k{k}*{'*'.join(used)}")
    return "\n".join(lines)


def network(build: Path) -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as folder:
        commands: list[list[str | Path]] = []
        for reactions in (10_000, 1_000):
            model = Path(folder) / f"network{reactions}.bio"
            model.write_text(network_text(random_reactions(reactions)))
            commands.append([build / "bioc", model, "--emit", "object", "-o", "/dev/null"])
        large, small = compare_processes(commands, 3)
    yield from growth("compiling 10,000 reactions", "1,000 reactions", large, small, 12)


# Models of n statements, each of which leans on another part of the compiler.
SOURCES: dict[str, Callable[[int], str]] = {
    "terms in a sum": lambda n: "x' = 0" + "".join(f" + {i}e-9*sin(x + {i})" for i in range(n)),
    "chained parameters": lambda n: (
        "parameter p0 = 1; x' = -p0*x\n"
        + "".join(f"parameter p{i + 1} = p{i}*1.000001\n" for i in reversed(range(n)))
    ),
    "species": lambda n: (
        "x' = 0\n" + "".join(f"species y{i} = 1; y{i}' = -y{i}\n" for i in range(n))
    ),
    "doses": lambda n: "x' = -x\n" + "".join(f"at {i / n} {{ x = x + 1 }}\n" for i in range(n)),
}


def source(build: Path) -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as folder:
        for name, write in SOURCES.items():
            commands: list[list[str | Path]] = []
            for count in (100_000, 10_000):
                model = Path(folder) / f"{count}.bio"
                model.write_text(f"species x = 1\n{write(count)}")
                commands.append([build / "bioc", "run", model, "--times", "1"])
            large, small = compare_processes(commands, 3)
            yield from growth(f"100,000 {name}", "10,000", large, small, 12)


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
