import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from dnacode.core.jit import kernel
from dnacode.core.simd.lanes import splat
from dnacode.core.simd.windows import (
    aligned_zeros,
    down1,
    down1_from,
    load_at,
    look_up,
    pointer,
    store_at,
    totals,
    up4,
    where_zero,
)


@kernel
def apply_all(values, indices, out):
    source, target = pointer(values), pointer(out)
    vector, index = load_at(source, 3), load_at(pointer(indices), 0)
    store_at(target, 0, down1(vector))
    store_at(target, 16, up4(vector))
    store_at(target, 32, look_up(source, 5, index))
    store_at(target, 48, where_zero(index, vector, splat(-1)))
    store_at(target, 64, down1_from(vector, load_at(source, 22)))
    return totals(vector, load_at(source, 0), load_at(source, 7), load_at(source, 20))


def test_operations_match_numpy():
    rng = np.random.default_rng(0)
    values, indices = rng.random(40, np.float32), rng.integers(4, size=16, dtype=np.int32)
    out, vector = aligned_zeros(5, 16), values[3:19]
    sums = apply_all(values, indices, out)
    assert out.ctypes.data % 64 == 0
    assert np.array_equal(out[0], [*vector[1:], 0])
    assert np.array_equal(out[1], [0, 0, 0, 0, *vector[:-4]])
    assert np.array_equal(out[2], values[5 + indices])
    assert np.array_equal(out[3], np.where(indices == 0, vector, -1))
    assert np.array_equal(out[4], [*vector[1:], values[22]])
    assert np.allclose(sums, [values[at : at + 16].sum() for at in (3, 0, 7, 20)])


@pytest.mark.parametrize("features", ["", "+avx"])
def test_other_processors_get_the_same(features, tmp_path):
    from numba.core.codegen import get_host_cpu_features

    if features and features not in get_host_cpu_features().split(","):
        pytest.skip(f"this processor lacks {features}")
    target = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": features}
    script = "from tests.test_windows import *; test_operations_match_numpy()"
    environment = {**os.environ, **target, "NUMBA_CACHE_DIR": str(tmp_path)}
    root = Path(__file__).parents[1]
    assert subprocess.run([sys.executable, "-c", script], env=environment, cwd=root).returncode == 0
