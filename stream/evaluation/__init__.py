"""Drives `detectors.evaluation` from settings and files, and presents its results.

`contenders` makes the charts to compare. With no file, `known_law` runs them on simulated counts.
With one, `histories` counts its streams, `backgrounds` chooses among them, `history` adds the
outbreaks, and `history_results` puts the scores into words. `results` writes either kind.
"""
