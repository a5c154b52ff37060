"""Time and memory on large sparse and meshed networks."""

from pathlib import Path

from measure import header, measure, row, run_command, solver_command, write_scenario
from networks import long_haul, scale_free

from xfg.logs import read_result


def main(folder: Path) -> None:
    out = folder / "run"
    file = write_scenario(folder / "net.yaml", scale_free(500))
    header("Network", "Nodes", "Links", "Aggregates", "Method", "Seconds", "÷ P", "Peak MB", "Efficiency")
    peer = measure(solver_command(file, "pdlp"))
    row("scale-free", "500", "", "", "pdlp", f"{peer.seconds:.1f}", "1.00", f"{peer.megabytes:.0f}", "")
    gabriel = {
        "network": {"topohub": "gabriel/500/0", "default_capacity": 3000},
        "traffic": {"all_pairs": {"load": 1}},
    }
    for name, scenario, mechanism in (
        ("scale-free", scale_free(500), "clearing"),
        ("scale-free", scale_free(1000), "clearing"),
        ("Gabriel graph", gabriel, "clearing"),
        ("long-haul", long_haul(750), "clearing"),
        ("long-haul", long_haul(750), "xfg"),
    ):
        found = measure(run_command(write_scenario(file, scenario), out, f"market.mechanism={mechanism}"))
        result = read_result(out)
        sizes = (f"{len(rows):,}" for rows in (result.nodes, result.links, result.aggregates))
        times = f"{found.seconds:.1f}", f"{found.seconds / peer.seconds:.2f}"
        row(name, *sizes, mechanism, *times, f"{found.megabytes:.0f}", f"{result.efficiency:.3%}")
