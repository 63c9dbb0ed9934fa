"""Check what `encode`, `plan` and `decode` say of loss, by losing strands and decoding."""

import lzma
import os
import subprocess
import sys
import time
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dnacode import (
    NotRecoveredError,
    Reads,
    RunProfile,
    Sequencing,
    UsageError,
    decode_reads,
    encode_file,
    simulate_file,
)
from dnacode.qc.abundance import fit_abundance
from dnacode.qc.profile import save_profile
from dnacode.report.orders import PoolSummary
from dnacode.report.recovery import RecoveryReport
from dnacode.synthesis.design import Design
from dnacode.synthesis.plan import plan_pool
from dnacode.synthesis.scrambling import scrambler_for
from dnacode.synthesis.sizing import of_size
from pipelines.presets import real_profile
from pipelines.record import peers, public_data, run_parts

Row = dict[str, Any]

_RUNS, _LARGE_BYTES = 20, 20_000_000
_SMALL_FILE, _SHORT = 19_456, 126
# Bytes, the encoder's options, and the reads of the strands that are left.
_LOSSES: list[tuple[int, Row, Sequencing | None]] = [
    (2000, {}, Sequencing(20)),
    (2000, {"loss": 0.1, "preset": "illumina"}, Sequencing(20, "illumina")),
    (20_000, {"loss": 0.4, "preset": "illumina"}, None),
    (50_000, {}, None),
    (50_000, {"coverage": 1000, "preset": "illumina"}, Sequencing(20, "illumina")),
    (1_000_000, {"preset": "illumina"}, None),
]
_MARGINS: list[tuple[int, Row, Sequencing | tuple[str, str]]] = [
    (20_000, {}, Sequencing(4)),
    (20_000, {"density": 0.8}, Sequencing(2)),
    (20_000, {"density": 1.5}, Sequencing(10)),
    (50_000, {"preset": "illumina"}, Sequencing(5, "illumina")),
    (20_000, {"preset": "illumina"}, Sequencing(100, "illumina", dropout=0.05)),
    (20_000, {"preset": "low-fidelity", "length": _SHORT}, ("fountain_high", "worst-10")),
    (20_000, {"preset": "illumina", "length": _SHORT}, ("rs_high", "best-5")),
    (
        10_000,
        {"preset": "illumina", "density": 1.2},
        Sequencing(20, pair_length=150, molecules=10, breaks=0.01),
    ),
]


class Bench:
    """A folder with one random file, its pool and a run of it."""

    def __init__(self, folder: Path) -> None:
        self.file, self.pool, self.reads = (folder / n for n in ("file", "pool.fasta", "run.fastq"))

    def encode(self, size: int, seed: int, **options: Any) -> PoolSummary:
        self.file.write_bytes(np.random.default_rng(seed).bytes(size))
        return encode_file(self.file, self.pool, force=True, threads=1, compress=False, **options)

    def sequence(self, sequencing: Sequencing | None, seed: int) -> NDArray[np.int64]:
        """Write reads, or without `sequencing` each strand once; give each read's row."""
        if sequencing is None:
            strands = self.pool.read_text().split()[1::2]
            self._records = [f"@a\n{text}\n+\n{'F' * len(text)}\n" for text in strands]
            return np.arange(len(strands))
        truth, sequencing = self.reads.with_suffix(".tsv"), replace(sequencing, seed=seed)
        simulate_file(self.pool, self.reads, sequencing, truth=truth, force=True)
        lines, step = self.reads.read_text().splitlines(True), 8 if sequencing.pair_length else 4
        self._records = ["".join(lines[at : at + step]) for at in range(0, len(lines), step)]
        names = [line.split("\t")[1] for line in truth.read_text().splitlines()[1:]]
        return np.array([int(name.rpartition("_")[2]) - 1 for name in names])

    def decode(self, kept: NDArray[np.bool_]) -> RecoveryReport | None:
        """Decode some of the reads; give the report if the file came back."""
        self.reads.write_text("".join(self._records[at] for at in np.flatnonzero(kept)))
        output = self.file.with_name("output")
        try:
            report = decode_reads(self.reads, output, threads=1, force=True)
        except NotRecoveredError:
            return None
        assert output.read_bytes() == self.file.read_bytes()
        return report

    def comes_through(self, profile: RunProfile, seed: int) -> bool:
        """Tell whether the pool survives the loss of strands in a run like the profile's.

        Strands are paired with the run's at random, so that nothing is gained by their letters.
        """
        rows = self.sequence(Sequencing(like=replace(profile, model=None)), seed)
        return self.decode(rows >= 0) is not None


@contextmanager
def bench() -> Iterator[Bench]:
    with TemporaryDirectory() as folder:
        yield Bench(Path(folder))


def _seeds(options: Namespace, count: int) -> range:
    return range(options.seed, options.seed + (1 if options.quick else count))


def _shown(row: Row) -> Row:
    print(row, flush=True)
    return row


def losses(options: Namespace) -> list[Row]:
    """Lose the printed share, each strand by chance or as one block of rows; then 5 points more."""
    rows = []
    for size, choices, sequencing in _LOSSES[1:2] if options.quick else _LOSSES:
        at_random, as_block, beyond = [], [], list[bool]()
        for seed in _seeds(options, _RUNS):
            with bench() as one:
                pool, rng = one.encode(size, seed, **choices), np.random.default_rng(seed)
                owners, lots = one.sequence(sequencing, seed), rng.random(pool.strands)
                block = round(pool.loss * pool.strands)
                first = (0, pool.strands - block, rng.integers(pool.strands - block))[seed % 3]
                at_random.append(bool(one.decode(lots[owners] >= pool.loss)))
                as_block.append(bool(one.decode((owners < first) | (owners >= first + block))))
                if size >= 50_000 and len(beyond) < 5:
                    beyond.append(bool(one.decode(lots[owners] >= pool.loss + 0.05)))
        counts = {"at_random": sum(at_random), "as_block": sum(as_block), "runs": len(at_random)}
        more = {"5_points_more": sum(beyond), "of": len(beyond)}
        rows.append(_shown({"bytes": size, **choices, "printed": pool.loss, **counts, **more}))
    return rows


def large(options: Namespace) -> Row:
    """Lose the printed share of a pool of many groups by chance, since its worst group decides."""
    size = 3000 if options.quick else _LARGE_BYTES
    with bench() as one:
        pool = one.encode(size, options.seed, preset="illumina")
        lots = np.random.default_rng(options.seed).random(pool.strands)
        report = one.decode(lots[one.sequence(None, options.seed)] >= pool.loss)
    return _shown({"bytes": size, "printed": pool.loss, "recovered": bool(report)})


def margins(options: Namespace) -> list[Row]:
    """Lose 0.8 of a run's margin, then 6 points more than it; and do with fewer reads."""
    rows = []
    for size, choices, source in _MARGINS[3:4] if options.quick else _MARGINS:
        if isinstance(source, Sequencing):
            sequencing, label = source, f"{source.coverage:g} reads a strand"
        else:
            profile = replace(real_profile(*source), model=None)
            sequencing, label = Sequencing(like=profile), "/".join(source)
        found = []
        for seed in _seeds(options, 4):
            with bench() as one:
                pool, rng = one.encode(size, seed, **choices), np.random.default_rng(seed)
                owners, lots = one.sequence(sequencing, seed), rng.permutation(pool.strands)
                report = one.decode(owners >= 0)
                assert report and (margin := report.margin)
                kept = (
                    lots[owners] >= 0.8 * margin.loss * pool.strands,
                    lots[owners] >= (margin.loss + 0.06) * pool.strands,
                    rng.random(len(owners)) >= 0.9 * margin.reads,
                )
                found.append([margin.loss, margin.reads, *(bool(one.decode(k)) for k in kept)])
        loss, reads, within, beyond, fewer = np.sum(found, axis=0).tolist()
        means = {"loss": round(loss / len(found), 3), "reads": round(reads / len(found), 2)}
        counts = {"within": int(within), "beyond": int(beyond), "with_fewer_reads": int(fewer)}
        row = {"bytes": size, **choices, "run": label, **means, "runs": len(found), **counts}
        rows.append(_shown(row))
    return rows


def _edge(one: Bench, profile: RunProfile, preset: str, start: float, seed: int) -> float:
    """Climb in steps of 0.02 with `--strands` until a pool fails, and give the last density."""
    density = start
    while True:
        strands = int(8 * _SMALL_FILE / _SHORT / (density + 0.02))
        try:
            pool = one.encode(_SMALL_FILE, seed, preset=preset, length=_SHORT, strands=strands)
        except UsageError:
            return density
        if not one.comes_through(profile, seed):
            return density
        density = pool.density


def like(options: Namespace) -> list[Row]:
    """Encode `--like` each real run, send the pool through that run, and find the run's edge."""
    real, rows = peers()["real_runs"], []
    runs = list(product(real["sub_pools"], real["runs"]))
    for sub_pool, run in runs[1:2] if options.quick else runs:
        profile, started = real_profile(sub_pool, run), time.process_time()
        with bench() as one:
            pool = one.encode(_SMALL_FILE, options.seed, length=_SHORT, like=profile)
            seconds, seeds = time.process_time() - started, _seeds(options, 3)
            recovered = sum(one.comes_through(profile, seed) for seed in seeds)
            edge = _edge(one, profile, pool.preset, pool.density / 0.91, options.seed)
        densities = {"density": round(pool.density, 3), "edge": round(edge, 3)}
        row = {"run": f"{sub_pool}/{run}", **densities, "share": round(pool.density / edge, 3)}
        counts = {"loss": pool.loss, "recovered": recovered, "runs": len(seeds)}
        rows.append(_shown(row | counts | {"cpu_seconds": round(seconds, 1)}))
    return rows


def small(options: Namespace) -> list[Row]:
    """Fill few strands with a small file, and send it through a real run."""
    rows = []
    for run, density in ("worst-1000", 1.74), ("best-25", 1.78):
        strands, recovered = int(8 * _SMALL_FILE / _SHORT / density), 0
        for seed in (seeds := _seeds(options, 10)):
            with bench() as one:
                pool = one.encode(_SMALL_FILE, seed, length=_SHORT, strands=strands)
                recovered += one.comes_through(real_profile("rs_high", run), seed)
        counts = {"recovered": recovered, "runs": len(seeds)}
        rows.append(_shown({"run": f"rs_high/{run}", "density": round(pool.density, 3), **counts}))
    return rows


def band(options: Namespace) -> list[Row]:
    """Fit on half the strands of a whole real run, and apply the encoder's rule to the others."""
    text = lzma.decompress((public_data() / "eth-pools" / "abundance.tsv.xz").read_bytes())
    headings, *lines = (line.split("\t") for line in text.decode().splitlines())
    inserts, rows = Reads.from_texts(line[1][:_SHORT] for line in lines), []
    counts = np.array([int(line[headings.index("worst-1000")]) for line in lines])
    for seed in _seeds(options, 5):
        fitted, held = np.array_split(np.random.default_rng(seed).permutation(len(lines)), 2)
        fit = fit_abundance(inserts.take(fitted), counts[fitted])
        assert fit
        designs = Design(length=_SHORT), Design(length=_SHORT, abundance=fit[0].predict)
        rule = scrambler_for(designs[1])
        accepted = held[rule.accepts(inserts.take(held).bases.reshape(-1, _SHORT))]
        lost = [
            np.mean(np.exp(-5 * counts[some] / counts[some].mean())) for some in (held, accepted)
        ]
        payload = of_size(1_000_000).payload
        plain, banded = (
            plan_pool(replace(design, preset="low-fidelity", loss=float(loss)), payload, "file")
            for design, loss in zip(designs, lost, strict=True)
        )
        shares = {"lost_of_all": round(float(lost[0]), 4), "of_accepted": round(float(lost[1]), 4)}
        densities = {"density": round(plain.density, 3), "in_band": round(banded.density, 3)}
        longer = banded.header.address_length - plain.header.address_length
        row = {"held_out": len(held), "accepted": len(accepted), **shares, **densities}
        rows.append(_shown(row | {"more_address_bases": longer}))
    return rows


def speed(options: Namespace) -> list[Row]:
    """Time the whole `plan` command, once its kernels are compiled."""
    rows = []
    with bench() as one:
        words = np.random.default_rng(options.seed).integers(
            3000, size=1000 if options.quick else 10**7
        )
        one.file.write_text(" ".join(map(str, words.tolist())))
        save_profile(
            real_profile("aeon_high", "worst-5"), profile := one.file.with_name("lab.json")
        )
        cases: dict[str, list[Any]] = {
            "a size of 1 GB": ["--size", "1GB"],
            f"{one.file.stat().st_size:,} bytes of text": [one.file],
            "that, with a plot": [one.file, "--plot", one.file.with_name("plan.png")],
            "that, like aeon_high/worst-5": [one.file, "--like", profile],
        }
        for label, arguments in list(cases.items())[: 1 if options.quick else None]:
            before, started = os.times().children_user, time.perf_counter()
            command = [sys.executable, "-m", "dnacode", "plan", *arguments]
            subprocess.run(command, check=True, capture_output=True)
            cpu, wall = os.times().children_user - before, time.perf_counter() - started
            rows.append(_shown({"plan": label, "cpu": round(cpu, 1), "wall": round(wall, 1)}))
    return rows


def main() -> None:
    parts = losses, large, margins, like, small, band, speed
    run_parts("planning", __doc__, {part.__name__: part for part in parts})


if __name__ == "__main__":
    main()
