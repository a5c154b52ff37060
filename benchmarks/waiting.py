"""What a user waits for: strategic agents, and every failure of a network."""

from pathlib import Path

from measure import XFG, header, measure, row, run_command, side_by_side, write_scenario

from xfg.scenarios import load


def _compare(name: str, first: float, second: float) -> None:
    row(name, f"{first:.2f} s", f"{second:.2f} s", f"{second / first:.2f}")


def main(folder: Path) -> None:
    header("Comparison", "First", "Second", "Second ÷ first")
    out = folder / "run"
    commands = {
        name: run_command("backbone55", out, f"agents=[{{strategy: {name}}}]")
        for name in ("truthful", "zic", "zip")
    }
    found = side_by_side(commands, 3)
    for name in ("zic", "zip"):
        _compare(
            f"backbone55: all truthful, then all on `{name}`", found["truthful"].seconds, found[name].seconds
        )

    whole = load("germany50").to_dict()
    apart = 0.0
    links = whole["network"]["links"]
    for link in links:
        network = {**whole["network"], "links": [other for other in links if other is not link]}
        apart += measure(
            run_command(write_scenario(folder / "less.yaml", {**whole, "network": network}), out)
        ).seconds
    together = measure([*XFG, "failures", "germany50", "--out", folder / "failures", "--force"]).seconds
    _compare(
        f"germany50 less each of its {len(links)} links: separate commands, then `xfg failures`",
        apart,
        together,
    )
