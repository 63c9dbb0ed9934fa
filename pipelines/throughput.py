"""Time the encoder and the FASTQ reader, and measure what restarts cost a compressed file."""

import argparse
import gzip
import io
import resource
import sysconfig
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from dnacode import encode_file
from dnacode.format.v1 import frames
from dnacode.format.v1.header import FRAME_BYTES, FRAME_OVERHEAD
from dnacode.format.v1.payload import store
from dnacode.reads.files.folders import select_files
from dnacode.reads.files.sources import read_batches
from pipelines.record import run_parts


def timed(work: Callable[[], object]) -> dict[str, float]:
    cpu, wall = time.process_time(), time.perf_counter()
    work()
    return {
        "cpu": round(time.process_time() - cpu, 3),
        "wall": round(time.perf_counter() - wall, 3),
    }


def encode_once(size: int, threads: int, strands: int | None) -> dict[str, Any]:
    """Encode one file and measure it.

    Call it in a process of its own, whose peak memory is then the encoder's.
    """
    with TemporaryDirectory() as folder:
        source, order = Path(folder, "file"), Path(folder, "order.fasta")
        source.write_bytes(b"load the kernels")
        encode_file(source, order)
        with source.open("wb") as file:
            for start in range(0, size, 1 << 20):
                file.write(np.random.default_rng(start).bytes(min(1 << 20, size - start)))
        times = timed(
            lambda: encode_file(source, order, strands=strands, threads=threads, force=True)
        )
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
    return {"bytes": size, "threads": threads, "strands": strands, **times, "peak_mb": peak}


def encoder(options: argparse.Namespace) -> list[dict[str, Any]]:
    runs = [(5_000_000, 1, None), (20_000_000, 1, None), (20_000_000, 2, None), (5, 1, 10_000)]
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        return [
            pool.submit(encode_once, *run).result()
            for run in ([(5, 1, 200)] if options.quick else runs)
        ]


def reader(options: argparse.Namespace) -> list[dict[str, Any]]:
    """Read 100 MB of 150-base FASTQ, beside the time that Python takes to count its lines."""
    rng, count = np.random.default_rng(options.seed), 2400 if options.quick else 288_000
    bases = rng.choice(np.frombuffer(b"ACGT", np.uint8), (count, 150))
    scores = rng.choice(np.frombuffer(b"FFFFFF:,", np.uint8), (count, 150))
    records = [
        b"@A00123:45:HXXXXDSXY:1:1101:%d 1:N:0:1\n%s\n+\n%s\n"
        % (n, bytes(bases[n]), bytes(scores[n]))
        for n in range(count)
    ]
    return [
        _read(records, *case)
        for case in [
            (1, 1, False),
            (1, 1, False),
            (8, 1, True),
            (8, 2, True),
            (count // 480, 1, False),
            (count // 60, 1, False),
        ]
    ][1:]  # the first loads the kernels


def _read(records: list[bytes], files: int, threads: int, packed: bool) -> dict[str, Any]:
    def read() -> None:
        with select_files([folder]) as selection:
            selection.threads = threads
            assert sum(map(len, read_batches(selection, Counter()))) == len(records)

    def count_lines() -> None:
        for path in Path(folder).iterdir():
            with gzip.open(path) if packed else path.open("rb") as file:
                sum(1 for _ in file)

    with TemporaryDirectory() as folder:
        for number in range(files):
            text = b"".join(records[number::files])
            Path(folder, f"part{number}.fastq").write_bytes(
                gzip.compress(text, 1) if packed else text
            )
        facts = {
            "bytes": sum(map(len, records)),
            "files": files,
            "threads": threads,
            "gzip": packed,
        }
        return {**facts, **timed(read), "counting_lines": timed(count_lines)["cpu"]}


def restarts(options: argparse.Namespace) -> dict[str, int]:
    """Compress the start of Python's own library, with restarts and without."""
    sources = sorted(Path(sysconfig.get_path("stdlib")).glob("*.py"))
    text = b"".join(map(Path.read_bytes, sources))[: 50_000 if options.quick else 4_000_000]
    pieces = (text[at : at + FRAME_BYTES] for at in range(0, len(text), FRAME_BYTES))
    without = sum(FRAME_OVERHEAD + len(frames.compress(piece)) for piece in pieces)
    stored = store(io.BytesIO(text), io.BytesIO(), io.BytesIO()).stored_size
    return {"bytes": len(text), "without": without, "with": stored}


def main() -> None:
    run_parts("throughput", __doc__, {"encoder": encoder, "reader": reader, "restarts": restarts})


if __name__ == "__main__":
    main()
