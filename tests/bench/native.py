"""Compiled code against XPPAUT and against gcc."""

import shutil
import statistics
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from measure import MODELS, MissingPeer, Result, build_executable, scaled_error, spawn, tolerances
from scaling import network_text, random_reactions

XPP_MODEL = """par a=1.2, b=0.6, c=0.3, d=0.8
x'=a*x-b*x*y
y'=c*x*y-d*y
init x=2, y=1
@ total=30, dt=0.15, meth={method}, tol={tolerance}, atol={tolerance}, bound=1000
done
"""


def against_xppaut(build: Path) -> Iterator[Result]:
    """Each side takes the loosest tolerance that gets all 201 rows to 1e-6."""
    from scipy.integrate import solve_ivp

    from odes import rates

    if not shutil.which("xppaut"):
        raise MissingPeer("xppaut")
    exact = solve_ivp(
        lambda _, y: rates("lotka_volterra", y),
        (0, 30),
        [2, 1],
        "DOP853",
        np.linspace(0, 30, 201),
        rtol=1e-13,
        atol=1e-13,
    )
    error = scaled_error(exact.y.T)
    with tempfile.TemporaryDirectory() as folder:
        program = str(build_executable(build, MODELS / "lotka_volterra.bio", Path(folder)))
        table = f"{folder}/table"

        def command_for(method: str) -> list[str]:
            for tolerance in tolerances(1e-3, 1e-12, 1):
                model = Path(folder) / f"{method}.ode"
                model.write_text(XPP_MODEL.format(method=method, tolerance=tolerance))
                ours = [program, "--rtol", str(tolerance), "-o", table]
                command = ours if method == "bioc" else ["xppaut", str(model), "-silent"]
                command += [] if method == "bioc" else ["-outfile", table]
                spawn(command)
                lines = Path(table).read_text().replace(",", " ").splitlines()
                if error(np.loadtxt(lines[method == "bioc" :])[:201, 1:]) <= 1e-6:
                    return command
            raise MissingPeer(f"an accurate run by {method}")

        commands = [command_for(method) for method in ("bioc", "5dp", "83dp")]
        rounds = [[spawn(command) for command in commands] for _ in range(51)]
    ours, *peers = map(statistics.median, zip(*rounds, strict=True))
    yield Result("lotka_volterra as an executable, whole process", "XPPAUT", ours, min(peers), 1)


def against_gcc(build: Path) -> Iterator[Result]:
    reactions = random_reactions(1000)
    terms: list[list[str]] = [[] for _ in range(len(reactions) // 4)]
    lines = ["void rates(const double *restrict y, const double *restrict k, double *restrict f) {"]
    for k, (_, used, made) in enumerate(reactions):
        lines.append(f"const double v{k} = k[{k}]{''.join(f'*y[{i}]' for i in used)};")
        for sign, side in (("-", used), ("+", made)):
            for i in side:
                terms[i].append(f"{sign} v{k}")
    lines += [f"f[{i}] = {' '.join(sums) or '0'};" for i, sums in enumerate(terms)]
    with tempfile.TemporaryDirectory() as folder:
        model, source, library = (Path(folder) / name for name in ("n.bio", "n.c", "n.so"))
        model.write_text(network_text(reactions))
        source.write_text("\n".join([*lines, "}\n"]))
        subprocess.run(
            ["gcc", "-O3", "-march=native", "-shared", "-fPIC", source, "-o", library], check=True
        )
        timed = subprocess.run(
            [build / "bench_rates", model, library], check=True, stdout=subprocess.PIPE, text=True
        )
    ours, peer = map(float, timed.stdout.split())
    yield Result(
        "rates of 1,000 reactions", "C, gcc -O3 -march=native", ours, peer, 1.2, at_most=True
    )
