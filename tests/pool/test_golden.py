"""Pools as format 1 wrote them. Add files to tests/golden; never edit or remove one."""

import hashlib
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from numpy._core._multiarray_umath import __cpu_dispatch__

from dnacode import decode_reads, encode_file
from dnacode.synthesis import plan
from tests.plain import read_pool
from tests.pools import PRIMERS

GOLDEN = Path(__file__).parents[1] / "golden" / "1"
# The encoder's choices may change, and these digests with them; the golden pools may not.
TODAYS_CHOICES = Path(__file__).with_name("digests.json")
INNER_CODES = [
    *["none", "marker:10", "pilot:10", "conv", "poly:15,17", "cc1", "cc2", "tvc1", "tvc2"],
    *["watermark", "tvc:AAC,CCG,GGT,TTA/ACG,CGT,GTA,TAC", "syndrome:cc1", "syndrome:cc2"],
]
CASES = {
    f"{inner.replace('syndrome:', 'syndrome-').partition(':')[0]}-{outer}": {
        "inner": inner,
        "outer": outer,
        "length": 110,
    }
    for inner in INNER_CODES
    for outer in ("ldpc", "polar")
} | {"primers": {"primers": PRIMERS}, "long": {"length": 400}, "compressed": {}, "groups": {}}
CASES |= {
    "sparse": {"density": 0.15, "preset": "illumina", "length": 80},
    "dense": {"density": 1.7},
}
LARGE_POOL_SHA256 = "72c4bdda0ece439a69d5e94481dacd817f0c1414cfe992adfb73f4675da5b4ee"


def content_of(name, size=300):
    content = hashlib.shake_256(name.encode()).digest(size)
    return content * 2000 if name in ("compressed", "restarts") else content


def encoded(folder, name, size=300, **options):
    (folder / name).write_bytes(content_of(name, size))
    with pytest.MonkeyPatch.context() as patch:
        if name == "groups":
            patch.setattr(plan, "_GROUP_BYTES", 100)
        encode_file(folder / name, folder / "pool.txt", force=True, **options)
    return (folder / "pool.txt").read_bytes()


def large_pool_digest(folder):
    """Large enough for two groups and the widest circulants."""
    return hashlib.sha256(encoded(folder, "large", 130_000, density=1.5)).hexdigest()


@pytest.mark.parametrize("path", sorted(GOLDEN.glob("*.txt")), ids=lambda path: path.stem)
def test_a_golden_pool_decodes(path, tmp_path):
    decode_reads(path, tmp_path / "file")
    assert (tmp_path / "file").read_bytes() == content_of(path.stem)
    assert read_pool(path.read_text().split(), False) == (path.stem, content_of(path.stem))


def test_a_golden_encrypted_pool_opens(tmp_path):
    decode_reads(GOLDEN / "encrypted.fasta", tmp_path / "file", passphrase="golden")
    assert (tmp_path / "file").read_bytes() == content_of("encrypted")


@pytest.mark.parametrize("name", CASES)
def test_encoding_is_repeatable(name, tmp_path):
    pool = encoded(tmp_path, name, **CASES[name])
    assert hashlib.sha256(pool).hexdigest() == json.loads(TODAYS_CHOICES.read_text())[name]


@pytest.mark.long
def test_a_large_pool_is_the_same_without_vector_instructions(tmp_path):
    plain_processor = {
        "NUMBA_CPU_NAME": "generic",
        "NUMBA_CACHE_DIR": str(tmp_path),
        "NPY_DISABLE_CPU_FEATURES": " ".join(__cpu_dispatch__),
    }
    script = (
        f"import pathlib, {__name__} as golden; "
        f"print(golden.large_pool_digest(pathlib.Path({str(tmp_path)!r})))"
    )
    elsewhere = subprocess.check_output(
        [sys.executable, "-c", script], cwd=GOLDEN.parents[2], env=os.environ | plain_processor
    )
    assert elsewhere.decode().strip() == large_pool_digest(tmp_path) == LARGE_POOL_SHA256
