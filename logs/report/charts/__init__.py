"""Makes the charts of runs, studies and games, each as a `Chart` of plain data."""
