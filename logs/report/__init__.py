"""The report of a run, a study, a game or a set of failures, as one web page or as matplotlib figures.

`content/` gathers all that a report shows as plain data, with the charts that `charts/` makes and the frames
that `frames.py` makes of the log. `page.py` puts that data into a page with the scripts in `assets/`, and
`plotting.py` draws the same data with matplotlib.

`content/gathering.py` alone asks whether a run is live. What is special to such a run is in the files whose
names start with `live`, and in `incidents.py`.
"""
