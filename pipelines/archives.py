"""Random access and watching, each against a plain decode in the same run, on one thread."""

import gzip
import time
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeVar

import numpy as np

from dnacode.flows.decode import NotRecoveredError, decode_reads
from dnacode.flows.encode import encode_file, encode_separately
from dnacode.flows.every_pool import decode_all
from dnacode.flows.simulate import Sequencing, simulate_file
from dnacode.flows.watch import WatchStatus, watch_folder
from pipelines.record import parse_options, save_results

Result = TypeVar("Result")

LENGTH, COVERAGE = 200, 6
READS_A_FILE = 4000
WRITES = 200  # in a whole run; each stops in the middle of a gzip block


def timed(work: Callable[[], Result]) -> tuple[Result, float]:
    start = time.process_time()
    return work(), time.process_time() - start


def random_access(folder: Path, count: int, mean_size: int, seed: int) -> dict[str, Any]:
    """Measure how an order of `count` separate files decodes, against one pool of them all.

    Sizes differ, so that no two pools can share an outer code.
    """
    rng, source = np.random.default_rng(seed), folder / "files"
    source.mkdir()
    sizes = rng.integers(mean_size // 2, mean_size * 3 // 2, count).tolist()
    files = {f"files/{number}.bin": rng.bytes(size) for number, size in enumerate(sizes)}
    for name, content in files.items():
        (folder / name).write_bytes(content)
    (folder / "one.bin").write_bytes(b"".join(files.values()))
    order = encode_separately(source, folder / "many.fasta", length=LENGTH)
    one = encode_file(folder / "one.bin", folder / "one.fasta", length=LENGTH, primers="auto")
    for name in ("many", "one"):
        run = Sequencing(COVERAGE, seed=seed)
        simulate_file(folder / f"{name}.fasta", folder / f"{name}.fastq", run)

    amplified, reads, back = 0, folder / "amplified.fastq", folder / "back"
    for number, pool in enumerate(order.pools):
        run = Sequencing(COVERAGE, seed=seed + number, primers=pool.primers, leak=0.05)
        simulate_file(order.path, reads, run, force=True)
        decode_reads(reads, back, threads=1, force=True)
        amplified += back.read_bytes() == files[pool.name]

    _, alone = timed(lambda: decode_reads(folder / "one.fastq", back, threads=1, force=True))
    _, together = timed(lambda: decode_all(folder / "many.fastq", folder / "all", threads=1))
    return {
        "files": count,
        "bytes": sum(sizes),
        "strands": order.strands,
        "strands_of_one_pool": one.strands,
        "from_amplified_reads": amplified,
        "from_whole_run": sum((folder / "all" / n).read_bytes() == c for n, c in files.items()),
        "seconds_all": round(together, 2),
        "seconds_one_pool": round(alone, 2),
        "time_ratio": round(together / alone, 2),
    }


def watching(folder: Path, size: int, preset: str, seed: int) -> dict[str, Any]:
    content, back = np.random.default_rng(seed).bytes(size), folder / "back"
    (folder / "a").write_bytes(content)
    encode_file(folder / "a", folder / "a.fasta", length=LENGTH, primers="auto", preset=preset)
    simulate_file(folder / "a.fasta", folder / "a.fastq", Sequencing(COVERAGE, preset, seed=seed))
    lines = (folder / "a.fastq").read_bytes().splitlines(keepends=True)
    records = [b"".join(lines[at : at + 4]) for at in range(0, len(lines), 4)]

    def plain(count: int) -> float | None:
        (some := folder / "some.fastq.gz").write_bytes(gzip.compress(b"".join(records[:count]), 1))
        try:
            return timed(lambda: decode_reads(some, back, threads=1, force=True))[1]
        except NotRecoveredError:
            return None

    plain(min(len(records) // 4, 1200))  # loads the kernels that a hard decode uses
    feed = _Sequencer(folder / "run", records)
    report, seconds = timed(
        lambda: watch_folder(folder / "run", back, threads=1, force=True, on_status=feed)
    )
    assert back.read_bytes() == content
    taken = report.reads.records
    # A plain decode needs at least `too_few` + 1 reads, which the ratio is given against.
    too_few, enough, needed_seconds = taken // 2, taken, (same_seconds := plain(taken))
    assert plain(too_few) is None and same_seconds and needed_seconds
    while enough > 1.025 * too_few:
        middle = (too_few + enough) // 2
        if (spent := plain(middle)) is None:
            too_few = middle
        else:
            enough, needed_seconds = middle, spent
    return {
        "bytes": size,
        "preset": preset,
        "reads_watched": taken,
        "reads_plain": too_few + 1,
        "reads_ratio": round(taken / (too_few + 1), 2),
        "seconds_watched": round(seconds, 2),
        "time_ratio": round(seconds / needed_seconds, 2),
        "time_ratio_on_the_same_reads": round(seconds / same_seconds, 2),
    }


class _Sequencer:
    """Writes a little more whenever the watch has taken in what was there."""

    def __init__(self, folder: Path, records: list[bytes]) -> None:
        folder.mkdir()
        firsts = range(0, len(records), READS_A_FILE)
        files = [gzip.compress(b"".join(records[at : at + READS_A_FILE]), 1) for at in firsts]
        step = max(sum(map(len, files)) // WRITES, 2000)
        self._writes = (
            (folder / f"reads_{number}.fastq.gz", data[first:stop])
            for number, data in enumerate(files)
            for first, stop in pairwise([*range(0, max(len(data) - step, 1), step), len(data)])
        )
        self._reads = -1
        self(WatchStatus(0))

    def __call__(self, status: WatchStatus) -> None:
        if status.reads > self._reads:
            self._reads, (path, data) = status.reads, next(self._writes)
            with path.open("ab") as file:
                file.write(data)


def main() -> None:
    options = parse_options(__doc__)
    watches = [(20_000, "nanopore"), (20_000, "illumina"), (200_000, "illumina")]
    results: dict[str, Any] = {"watching": []}
    for size, preset in [(2000, "illumina")] if options.quick else watches:
        with TemporaryDirectory() as name:
            results["watching"].append(watching(Path(name), size, preset, options.seed))
        print(results["watching"][-1], flush=True)
    count, mean_size = (2, 300) if options.quick else (100, 5000)
    with TemporaryDirectory() as name:
        results["random_access"] = random_access(Path(name), count, mean_size, options.seed)
    print(results["random_access"])
    save_results(options.results / "archives.json", options.seed, results)


if __name__ == "__main__":
    main()
