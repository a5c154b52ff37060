"""How close round-by-round trading comes to the bound, with and without dealers."""

from pathlib import Path

from measure import header, row, run_command, side_by_side, write_scenario
from networks import backbone, long_haul, mixed, scale_free, sndlib, without_direct_demand

from xfg.logs import read_result
from xfg.scenarios import load


def main(folder: Path) -> None:
    header("Network", "`xfg`", "`dealer`", "`dealer`'s trades ÷ `xfg`'s", "Its time ÷ `xfg`'s")
    germany50 = sndlib("germany50", 500, 5)
    for name, (scenario, repeats) in {
        "germany50": (germany50, 3),
        "germany50, no demand between neighbours": (without_direct_demand(germany50), 3),
        "germany50, widths 1, 6 and 24": (mixed(germany50), 3),
        "backbone55": (backbone(55), 3),
        "backbone110": (backbone(110), 1),
        "scale-free, 500 nodes": (scale_free(500), 1),
        "long-haul, 750 nodes": (long_haul(750), 1),
        "Smith's market, truthful": (load("smith", set={"agents": [], "market": {}}).to_dict(), 3),
    }.items():
        file = write_scenario(folder / "net.yaml", scenario)
        mechanisms = ("xfg", "dealer")
        times = side_by_side(
            {m: run_command(file, folder / m, f"market.mechanism={m}") for m in mechanisms}, repeats
        )
        xfg, dealer = (read_result(folder / mechanism) for mechanism in mechanisms)
        ratios = dealer.rounds / xfg.rounds, times["dealer"].seconds / times["xfg"].seconds
        row(name, f"{xfg.efficiency:.2%}", f"{dealer.efficiency:.2%}", *(f"{ratio:.1f}" for ratio in ratios))
