"""Both mechanisms, the baseline, linear programs and plain XFG, side by side as the network grows."""

import sys
from pathlib import Path
from typing import Any

from measure import HERE, XFG, header, row, run_command, side_by_side, solver_command, write_scenario
from networks import backbone, sndlib

from xfg.logs import read_result
from xfg.scenarios import load

MECHANISMS = ("xfg", "clearing", "shortest-path")
SOLVERS = ("simplex", "ipm", "pdlp")


def cases() -> dict[str, tuple[dict[str, Any], tuple[str, ...], int]]:
    """Return each case's scenario, the methods that finish it in reasonable time, and how often to repeat."""
    return {
        "polska": (sndlib("polska", 195, 0.13), (*MECHANISMS, "simplex", "plain XFG"), 3),
        "germany50": (sndlib("germany50", 500, 5), (*MECHANISMS, *SOLVERS), 3),
        "backbone55": (backbone(55), (*MECHANISMS, *SOLVERS), 3),
        "backbone110": (backbone(110), (*MECHANISMS, *SOLVERS), 1),
        "backbone175": (backbone(175), MECHANISMS, 1),
    }


def main(folder: Path, plot: Path | None) -> None:
    header(
        "Network",
        "Aggregates",
        "Method",
        "Seconds",
        "÷ fastest solver",
        "Peak MB",
        "Efficiency",
        "LSPs",
        "Replay s, MB",
    )
    points = []
    for name, (scenario, methods, repeats) in cases().items():
        # Links are written out, so that no method spends its time on the generator.
        written = {**scenario, "network": load(scenario).to_dict()["network"]}
        file = write_scenario(
            folder / "net.yaml", written if "all_pairs" in scenario["traffic"] else scenario
        )
        commands: dict[str, Any] = {}
        for method in methods:
            if method in MECHANISMS:
                commands[method] = run_command(file, folder / method, f"market.mechanism={method}")
                commands[f"replay {method}"] = [*XFG, "replay", folder / method]
            elif method in SOLVERS:
                commands[method] = solver_command(file, method)
            else:
                commands[method] = [sys.executable, HERE / "plain_xfg.py", file]
        found = side_by_side(commands, repeats)
        cleared = read_result(folder / "clearing")
        fastest = min((found[method].seconds for method in SOLVERS if method in found), default=None)
        if fastest:
            points.append(("fastest solver", len(cleared.aggregates), fastest, 1.0))
        for method in methods:
            (seconds, megabytes, _), replay = found[method], found.get(f"replay {method}")
            result = read_result(folder / method) if replay else None
            answer = (
                {"revenue": result.revenue, "lsps": len(result.lsps)} if result else found[method].answer()
            )
            efficiency = answer["revenue"] / cleared.bound
            points.append((method, len(cleared.aggregates), seconds, efficiency))
            row(
                *((name, f"{len(cleared.aggregates):,}") if method == methods[0] else ("", "")),
                method,
                f"{seconds:.2f}",
                f"{seconds / fastest:.2f}" if fastest else "",
                f"{megabytes:.0f}",
                f"{efficiency:.3%}",
                f"{answer['lsps']:,}" if "lsps" in answer else "",
                f"{replay.seconds:.2f}, {replay.megabytes:.0f}" if replay else "",
            )
    if plot:
        draw(points, plot)


def draw(points: list[tuple[str, int, float, float]], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure((9, 3.4), layout="constrained")
    speed, quality = figure.subplots(1, 2)
    styles = {
        "xfg": "#0072B2 o",
        "clearing": "#009E73 s",
        "shortest-path": "#E69F00 ^",
        "fastest solver": "#555555 D",
    }
    for method, style in styles.items():
        colour, marker = style.split()
        _, sizes, seconds, efficiency = zip(*(point for point in points if point[0] == method), strict=True)
        speed.plot(sizes, seconds, color=colour, marker=marker, label=method)
        if method in MECHANISMS:
            quality.plot(sizes, [100 * share for share in efficiency], color=colour, marker=marker)
    speed.set(xscale="log", yscale="log", xlabel="Aggregates", ylabel="Seconds, whole process")
    quality.set(xscale="log", xlabel="Aggregates", ylabel="Revenue, % of the bound")
    speed.legend(frameon=False)
    figure.savefig(path, dpi=110)
