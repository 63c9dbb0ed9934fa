import gc
import os
from pathlib import Path

import pytest
from hypothesis import settings

from dnacode.core.allocator import keep_freed_memory

# As the program sets itself up, since it saves the tests time too
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
gc.set_threshold(1_000_000)
keep_freed_memory()

settings.register_profile("quick", max_examples=25, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def data_dir():
    """The public data sets; see data/README.md."""
    folder = os.environ.get("DNACODE_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs the public data sets: set DNACODE_DATA (see data/README.md)")
    return Path(folder).resolve()
