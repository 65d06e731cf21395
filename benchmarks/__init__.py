"""Measurements of minifleet. `python -m benchmarks --help` says how to run them."""
