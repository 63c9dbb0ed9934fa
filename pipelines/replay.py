"""Sequencing any strands with the edits and the uneven coverage of real nanopore clusters.

Each stretch of a strand borrows a real cluster, and each of its reads copies the edits of one
real read. Bursts, bad reads and errors shared within a cluster are therefore real; the link
between an error and the bases around it is lost.
"""

from pathlib import Path

import numpy as np
from rapidfuzz.distance import Levenshtein

from dnacode.core.sequences import Bases, Clusters, Indices, Reads, spans, starts_of
from dnacode.reads.files.clustered import read_clusters, read_references


class Replay:
    def __init__(self, folder: Path, errors_kept: float = 1.0) -> None:
        """Align real reads to their references, so that their errors can be replayed.

        `folder` holds `Clusters.txt` and `Centers.txt` in the CNR layout.
        """
        real = read_clusters(folder / "Clusters.txt")
        references = read_references(folder / "Centers.txt")
        self._span = len(references[0])
        texts = references.texts()
        self._real = real = (
            real if errors_kept == 1 else _with_fewer_errors(real, texts, errors_kept)
        )
        # For each base of each real read: the place that it came from, and how it differs.
        self._origins = np.concatenate(
            [
                _origins(texts[owner], read)
                for owner, read in zip(real.owners, real.reads.texts(), strict=True)
            ]
        )
        firsts = np.repeat(references.starts[real.owners], real.reads.lengths)
        self._changes = references.bases[firsts + self._origins] ^ real.reads.bases

    def clusters(self, strands: Bases, coverage: float, rng: np.random.Generator) -> Clusters:
        """Replay real errors to make the reads of each row of `strands`, all forward."""
        real, length = self._real, strands.shape[1]
        stretches = np.arange(0, length, self._span)
        donors = rng.choice(np.flatnonzero(real.sizes), (len(strands), len(stretches)))
        sizes = rng.poisson(coverage * real.sizes[donors[:, 0]] / real.sizes[real.sizes > 0].mean())
        owners = np.repeat(np.arange(len(strands)), sizes)
        # A strand's reads take a donor's reads in turn from a random one on, so they all differ.
        turns = rng.integers(0, 1 << 30, donors.shape)[owners] + spans(0 * sizes, sizes)[:, None]
        copied = (real.starts[donors[owners]] + turns % real.sizes[donors[owners]]).ravel()
        counts = real.reads.lengths[copied]
        events = spans(real.reads.starts[copied], counts)
        places = self._origins[events] + np.repeat(np.tile(stretches, len(owners)), counts)
        reads = np.repeat(np.arange(len(copied)) // len(stretches), counts)
        inside = places < length
        bases = strands[owners[reads[inside]], places[inside]] ^ self._changes[events[inside]]
        lengths = np.bincount(reads[inside], minlength=len(owners))
        return Clusters(Reads(bases, starts_of(lengths)), starts_of(sizes))

    def write_run(self, pool: Path, path: Path, coverage: float, seed: int) -> list[Clusters]:
        """Write a FASTA pool's reads shuffled, half of them reversed; returns the true clusters."""
        rng, strands = np.random.default_rng(seed), read_references(pool)
        rows = strands.bases.reshape(len(strands), -1)
        parts = [
            self.clusters(part, coverage, rng)
            for part in np.array_split(rows, len(rows) // 4000 + 1)
        ]
        reads = Reads.concatenate([part.reads for part in parts])
        with path.open("w") as file:
            for some in np.array_split(rng.permutation(len(reads)), len(reads) // 50_000 + 1):
                texts = reads.take(some, rng.random(len(some)) < 0.5).texts()
                file.writelines(f"@read\n{text}\n+\n{'-' * len(text)}\n" for text in texts)
        return parts


def _with_fewer_errors(real: Clusters, references: list[str], kept: float) -> Clusters:
    """Undo the edits in all but a share of each strand's stretches, in all of its reads alike."""
    noisy = np.random.default_rng(0).random((len(references), len(references[0]) // 5 + 1)) < kept
    reads = [
        "".join(
            read[first:stop] if noisy[owner, start // 5] else references[owner][start:end]
            for _, start, end, first, stop in Levenshtein.opcodes(references[owner], read).as_list()
        )
        for owner, read in zip(real.owners, real.reads.texts(), strict=True)
    ]
    return Clusters(Reads.from_texts(reads), real.starts)


def _origins(reference: str, read: str) -> Indices:
    """Map each base of the read to its place in the reference.

    An inserted base is measured from the base before it.
    """
    origins: list[int] = []
    for kind, start, end, first, stop in Levenshtein.opcodes(reference, read).as_list():
        if kind == "insert":
            origins += [max(start - 1, 0)] * (stop - first)
        elif kind != "delete":
            origins += range(start, end)
    return np.array(origins, np.int64)
