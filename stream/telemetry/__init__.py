"""What the worker, the listener and the dashboard share in showing how things are.

`json_log` is the log, `families` makes metrics of samples, and `feeds` says when a feed is silent
or late.
"""
