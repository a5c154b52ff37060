"""The `kelly` mechanism, in which buyers name sums of money to spend, and share links in proportion."""
