"""Runnable experiments: `python -m pipelines.NAME`."""
