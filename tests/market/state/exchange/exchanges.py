"""Scenarios and log readers that the exchange's tests share."""

from pathlib import Path

from samples import events

INPUTS = Path(__file__).parents[3] / "inputs" / "running"


def trades(folder):
    """Return the trades in a run's log, with the fields that depend on other events blanked."""
    return [{**row, "seq": 0, "check": 0} for row in events(Path(folder)) if row["event"] == "trade"]


def one_link(values, cost=0, capacity=1, **market):
    """Return an exchange on one link, with a buyer for each name and list of values in `values`."""
    return {
        "network": {"links": [{"id": "s", "from": "A", "to": "B", "capacity": capacity, "cost": cost}]},
        "traffic": {
            "buyers": [{"name": name, "from": "A", "to": "B", "values": own} for name, own in values.items()]
        },
        "market": {"mechanism": "double-auction", **market},
    }
