"""Runs with several faults at once, drawn from a seed, for which the truth is known."""

import math
import random
from typing import NamedTuple

from tests.libraries import READ_THROUGH, Library, turned

JUNK = ("poly-G", "repeats", "dimers", "amplicon", "random", "random lengths", "genome")


class Faults(NamedTuple):
    errors: str = "illumina"
    both_ways: bool = False
    bad_cycles: tuple = ()  # (place as a share of the read, call or "?" for any, share of reads)
    junk: str = ""
    junk_share: float = 0.0
    truncated: float = 0.0  # the share of oligos that lack their start
    molecules: float | None = None  # a strand; None if every read is of its own
    read_share: float = 1.0  # of the strand that a read covers
    seed: int = 0

    @classmethod
    def draw(cls, seed, fatal=False):
        """Faults that a decode must come through, and if `fatal` perhaps one that it cannot."""
        rng = random.Random(seed)
        faults = cls(
            errors=rng.choice(["illumina", "illumina", "nanopore"]),
            both_ways=rng.random() < 0.4,
            bad_cycles=tuple(
                (rng.random() * rng.choice([0.25, 1]), rng.choice("ACGTN?"), rng.choice([1, 0.8]))
                for _ in range(rng.randrange(3))
            ),
            junk=rng.choice(JUNK),
            junk_share=rng.choice([0, 0.3, 0.6, 0.9]),
            truncated=rng.choice([0, 0, 0.5]),
            seed=seed,
        )
        cause = rng.choice(["", "", "", "molecules", "short"]) if fatal else ""
        if cause == "molecules":
            return faults._replace(molecules=rng.uniform(0.2, 0.6))
        if cause == "short":
            return faults._replace(read_share=rng.uniform(0.35, 0.55), both_ways=False)
        return faults


def faulty_reads(strands, faults, coverage, primer_length=0, seed=0):
    """Sequence the same sample again for each `seed`."""
    sample = Library(strands, "illumina", 0, seed=faults.seed)
    if faults.molecules:
        strands = sample.rng.choices(strands, k=math.ceil(faults.molecules * len(strands)))
    run = Library(strands, faults.errors, coverage / (faults.molecules or 1), seed=seed)
    size, rng = round(faults.read_share * len(strands[0])), run.rng
    texts = [
        text[rng.randrange(len(text) - 20) :] if rng.random() < faults.truncated else text
        for text in run.molecules(1 / (1 - faults.truncated), both_ways=False)
    ]
    count = round(len(texts) * faults.junk_share / (1 - faults.junk_share))
    texts += _junk(faults.junk, count, strands[0], primer_length, sample, run)
    texts = [turned(text) if faults.both_ways and rng.random() < 0.5 else text for text in texts]
    reads = run.reads(text[:size] if faults.read_share < 1 else text for text in texts)
    for place, call, share in faults.bad_cycles:
        at = int(place * size)
        reads = [
            read[:at] + (run.bases(1) if call == "?" else call) + read[at + 1 :]
            if len(read) > at and rng.random() < share
            else read
            for read in reads
        ]
    return rng.sample(reads, len(reads))


def _junk(kind, count, strand, primer_length, sample, run):
    size, rng = len(strand), run.rng
    ends = strand[:primer_length] + strand[size - primer_length :]
    dimer = (ends + READ_THROUGH + "A" * 8 + "G" * size)[:size]
    amplicon, genome = sample.bases(size), sample.bases(30_000)
    make = {
        "poly-G": lambda: "G" * size,
        "repeats": lambda: (run.bases(rng.randint(1, 4)) * size)[: rng.randint(30, size)],
        "dimers": lambda: dimer,
        "amplicon": lambda: amplicon,
        "random": lambda: run.bases(size),
        "random lengths": lambda: run.bases(rng.randint(20, 2 * size)),
        "genome": lambda: genome[(at := rng.randrange(29_000)) : at + rng.randint(50, 2 * size)],
    }
    return [make[kind]() for _ in range(count)]
