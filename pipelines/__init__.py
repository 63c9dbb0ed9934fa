"""Runnable experiments: `python -m pipelines.NAME`."""

import os

# Before numpy loads: its idle threads would be counted as processor time.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
