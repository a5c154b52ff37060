"""What every agent holds and what a lot is truly worth to it, kept as arrays and updated by kernels.

`Holdings` follows the ledger's events and keeps `Positions` up to date, through `moves.py`. Under
``direct: link`` a link *speaks for* its direct LSPs, which means that it decides their bandwidth and quotes
on their behalf; `direct_use.py` and `repacking.py` make those decisions.
"""
