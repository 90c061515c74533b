"""Drives `detectors.evaluation` from settings and files, and presents its results."""
