"""Drafts a first scenario for a user's own network and traffic files, as `xfg new --from` does.

`inputs` reads the files, `guessing` decides what they leave open, and `writing` writes the scenario's text
with each assumption spelt out.
"""

from pathlib import Path

from .guessing import guess_settings
from .inputs import Hints, read_inputs
from .writing import scenario_text

__all__ = ["Hints", "draft"]


def draft(network_file: Path, traffic: list[Path], folder: Path | None, hints: Hints) -> str:
    """Return the YAML text of a scenario that runs on a user's own files as it stands.

    Args:
        network_file: The file that lists the links, in any format that xfg reads.
        traffic: The files, folders or patterns that hold the demands. With none, the network file's own
            demands are used, or else traffic is made up.
        folder: The folder in which the text will be saved, to which nearby files' paths are made relative.
            With None, all paths are absolute.
        hints: What the user says about files that could be read in several ways.

    Raises:
        InputError: A hint is not valid, or a file cannot be read.
    """
    inputs = read_inputs(network_file, traffic, hints)
    return scenario_text(inputs, guess_settings(inputs), folder)
