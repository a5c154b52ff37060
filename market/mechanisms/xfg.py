"""The `xfg` mechanism, which is the published algorithm and the default. Its steps are in `rounds`."""

from .mechanism import Mechanism


class Xfg(Mechanism):
    """The default mechanism, which makes the most profitable single trade, round after round.

    Each link quotes on behalf of its direct LSPs, the one-hop LSPs between its own two ends.
    """

    links_may_speak = True
