"""Real reads' edits, repeated on other strands, for codes that can take no offset."""

import numpy as np
from rapidfuzz.distance import Levenshtein

from dnacode.core.sequences import UNKNOWN, Bases, Clusters, Reads


def replay_edits(clusters: Clusters, references: Bases, strands: Bases) -> Clusters:
    """Make the reads that `strands` would have had with the edits of `clusters`, row by row.

    Each base of a read moves by what its strand's base differs from the reference's, so a copy
    stays a copy, a substitution stays one, and an inserted repeat still repeats its neighbour.
    """
    reads, shifts = clusters.reads, references ^ strands
    bases = reads.bases.copy()
    for read, owner in enumerate(clusters.owners.tolist()):
        own = bases[reads.starts[read] : reads.starts[read + 1]]
        places = np.empty(len(own), np.int64)
        for run in Levenshtein.opcodes(references[owner].tobytes(), own.tobytes()):
            first, end, at, stop = run.src_start, run.src_end, run.dest_start, run.dest_end
            if run.tag == "insert":
                # An insertion repeats the base after it, or else is taken with the one before.
                repeats = first < references.shape[1] and own[at] == references[owner, first]
                places[at:stop] = first if repeats else max(first - 1, 0)
            elif run.tag != "delete":
                places[at:stop] = np.arange(first, end)
        own ^= shifts[owner, places] * (own != UNKNOWN)
    return Clusters(Reads(bases, reads.starts, reads.qualities, reads.marks), clusters.starts)
