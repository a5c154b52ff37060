"""The `xfg` mechanism, which is the published algorithm and the default. Its steps are in `rounds`."""

from .mechanism import Mechanism


class Xfg(Mechanism):
    """A mechanism that holds only XFG rounds, in which each link speaks for its direct LSPs."""

    links_may_speak = True
