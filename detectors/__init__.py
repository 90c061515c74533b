"""Pure statistics on plain arrays: charts, baselines, calibration, simulation and evaluation."""
