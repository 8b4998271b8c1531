"""The benchmarks' results as rows of a Markdown table, and as work-precision diagrams."""

import math
from pathlib import Path

from measure import Result

HEADING = "| Work | Against | bioc | Other | Ratio | Target |\n|---|---|---|---|---|---|"


def amount(value: float, unit: str) -> str:
    if math.isinf(value):
        return "never gets there"
    if unit == "s":
        for factor, name in ((1e9, "ns"), (1e6, "µs"), (1e3, "ms")):
            if value * factor < 999.5:
                return f"{value * factor:.3g} {name}"
    return f"{value:,.0f} {unit}" if value >= 999.5 else f"{value:.3g} {unit}"


def verdict(result: Result, ratio: float) -> str:
    if result.target is None:
        return ""
    met = ratio <= result.target if result.at_most else ratio >= result.target
    return f"{'≤' if result.at_most else '≥'} {result.target:g}×{'' if met else ', missed'}"


def row(result: Result) -> str:
    ratio = result.ours / result.other if result.at_most else result.other / result.ours
    cells = [
        result.work,
        result.against,
        amount(result.ours, result.unit),
        amount(result.other, result.unit),
        f"{ratio:.3g}× {'the cost' if result.at_most else 'as fast'}" if ratio < math.inf else "",
        verdict(result, ratio),
    ]
    return f"| {' | '.join(cells)} |"


def draw(results: list[Result], path: Path) -> None:
    """A panel for each problem and peer. Lower is faster, and further left more accurate."""
    import matplotlib
    from matplotlib.figure import Figure

    panels = {
        (result.work.split(",")[0], tuple(result.curves)): result.curves
        for result in results
        if any(len(curve) > 2 for curve in result.curves.values())
    }
    if not panels:
        return
    matplotlib.rcParams["font.size"] = 8
    columns = min(4, len(panels))
    rows = math.ceil(len(panels) / columns)
    figure = Figure((2.9 * columns, 2.3 * rows), layout="constrained")
    for place, ((title, _), curves) in enumerate(panels.items(), 1):
        axes = figure.add_subplot(rows, columns, place)
        for name, curve in curves.items():
            errors, seconds = [p.error for p in curve], [p.seconds for p in curve]
            colour = "k" if name == "bioc" else None
            axes.loglog(errors, seconds, ".", label=name, color=colour, markersize=4)
        axes.set_title(title, parse_math=False)
        axes.tick_params(which="minor", labelleft=False, labelbottom=False)
        low, high = axes.get_ylim()
        axes.set_ylim(10 ** math.floor(math.log10(low)), 10 ** math.ceil(math.log10(high) + 0.3))
        axes.legend(fontsize=6, frameon=False, ncols=2, loc="upper right", columnspacing=0.5)
    figure.supxlabel("achieved error")
    figure.supylabel("seconds for the solve")
    figure.savefig(path, dpi=90)
