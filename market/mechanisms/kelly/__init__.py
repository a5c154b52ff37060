"""The `kelly` mechanism, in which buyers name a spend and share the links in proportion."""
