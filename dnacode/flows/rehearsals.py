"""Tiny pieces of work whose only purpose is to have their kernels compiled.

`python -m dnacode.flows.rehearsals NAME...` runs them. Each imports what it needs, so that the
tables load no compiler.
"""

import gc
import os
import sys
from collections.abc import Callable
from contextlib import chdir, suppress
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

import dnacode

if TYPE_CHECKING:
    from dnacode.core.sequences import Clusters

_LENGTH = 80


def _clusters() -> "Clusters":
    return dnacode.Clusters.from_texts([["GATTACAGCTTGCAAC" * (_LENGTH // 16)] * 3])


def _consensus() -> None:
    from dnacode.reads.clustering.consensus.lay_out import lay_out

    lay_out(_clusters(), 0.1)


def _addresses() -> None:
    import numpy as np

    from dnacode.format.versions import CompiledAddressing
    from dnacode.reads.clustering.aligned import AlignedClusters
    from dnacode.reads.clustering.placing.placements import learn_edges, weigh_placements
    from dnacode.reads.clustering.placing.spans import Cutter
    from dnacode.recovery.addresses.search import LOOKAHEAD, Reach, find_tickets

    clusters, channel = _clusters(), dnacode.IdsChannel(0.02, 0.02, 0.02)
    places = np.tile(np.array([0, _LENGTH], np.int32), (len(clusters.reads), 2))
    aligned = AlignedClusters(clusters, clusters.reads.take([0]), places)
    edges, addressing = learn_edges(_LENGTH, channel), CompiledAddressing(np.uint64(0), 6, 9, -1.0)
    placements, chances = weigh_placements(aligned, edges, 0.1, 0)
    openings = Cutter(aligned, edges).spans(placements, 1, addressing.length + LOOKAHEAD)
    inputs = openings, placements.cluster, chances, addressing, channel.bursts(), Reach(1.0, 1, 1)
    addressing.offsets(find_tickets(*inputs)[0].ticket, _LENGTH)


def _channel() -> None:
    dnacode.fit_channel(clusters := _clusters(), clusters.reads.take([0]))


def _inner(decoder: str) -> None:
    code, channel = dnacode.make_inner_code("pilot:4", _LENGTH), dnacode.load_channel("nanopore")
    dnacode.make_decoder(decoder, code, channel).decode(_clusters())


def _outer() -> None:
    import numpy as np

    from dnacode.decoders.probabilities import entropies, normalised

    odds = normalised(np.random.default_rng(0).random((1, 400, 4), np.float32))
    entropies(dnacode.make_outer_code("ldpc", 400, 200, 4).decode(odds, 1).extrinsic)


def _round_trip(pool: dict[str, Any], **run: Any) -> None:
    import numpy as np

    with TemporaryDirectory(prefix="dnacode-") as folder, chdir(folder):
        Path("file").write_bytes(np.random.default_rng(0).bytes(12_000))
        dnacode.encode_file("file", "pool.fasta", primers="auto", length=190, **pool)
        dnacode.simulate_file("pool.fasta", "run.fastq", dnacode.Sequencing(**run))
        reads = sorted(Path().glob("run*.fastq"))
        with suppress(dnacode.NotRecoveredError):
            dnacode.decode_reads(reads, "copy", threads=1)
        dnacode.qc_reads(reads, "pool.fasta", threads=1)
        dnacode.cluster_files(reads, "clusters.txt", threads=1)
        dnacode.reconstruct_file("clusters.txt", "strands.fasta", max_reads=6, threads=1)


# From a decode's last stage backwards, so that a helper meets it halfway. Not all need the beam.
STAGES: dict[str, Callable[[], None]] = {
    "outer": _outer,
    "addresses": _addresses,
    "separate": partial(_inner, "separate"),
    "channel": _channel,
    "consensus": _consensus,
    "beam": partial(_inner, "auto"),
}
FLOWS: dict[str, Callable[[], None]] = {
    "nanopore": partial(_round_trip, {"density": 1.45}, coverage=5),
    "illumina": partial(_round_trip, {"density": 1.0}, coverage=6, pair_length=150),
    "aged": partial(
        _round_trip, {"density": 1.2}, coverage=20, pair_length=150, molecules=10, breaks=0.02
    ),
    "too thin": partial(_round_trip, {"density": 1.45}, coverage=2),  # it tries every fallback
    "deep": partial(_round_trip, {"density": 1.0}, coverage=60, dropout=0.05),
    "polar": partial(_round_trip, {"density": 1.0, "outer": "polar"}, coverage=6),
}

if __name__ == "__main__":
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(100_000)
    for name in sys.argv[1:]:
        (STAGES | FLOWS)[name]()
