"""Designs and reads that are made by hand."""

import numpy as np

from dnacode.core.sequences import Reads
from dnacode.qc.assign import AMBIGUOUS, READ, STRAND, assign_reads
from dnacode.qc.index import index_oligos
from dnacode.qc.oligos import Oligos

HEAD, TAIL = "ACACGACGCTCTTCCGATCT", "TGGAATTCTCGGGTGCCAAG"


def random_strands(count, length, seed=0):
    rows = np.random.default_rng(seed).integers(0, 4, (count, length), np.uint8)
    return Reads.from_rows(rows).texts()


def turned(text):
    return text.translate(str.maketrans("ACGT", "TGCA"))[::-1]


def changed(text, place, step=1):
    return text[:place] + "ACGT"[("ACGT".index(text[place]) + step) % 4] + text[place + 1 :]


def fasta(path, texts, prefix="s"):
    path.write_text("".join(f">{prefix}{number}\n{text}\n" for number, text in enumerate(texts)))
    return path


def assigned(strands, reads):
    """Each read's strand, "ambiguous" or None."""
    index = index_oligos(Oligos.of([], Reads.from_texts(strands)))
    found = assign_reads(index, Reads.from_texts(reads))
    best = {piece[READ]: piece[STRAND] for piece in found.pieces.tolist()[::-1]}
    return [best.get(n, "ambiguous" if f == AMBIGUOUS else None) for n, f in enumerate(found.fates)]
