"""The worker, with one folder a stage. The way in is `worker.serve`.

`stage` and `stateful` hold what the stages share, and `handoff` is the format in which intake
passes on a `table` of visits. `backup` exports and imports the stages' state.
"""
