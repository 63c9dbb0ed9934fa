import numpy as np

from dnacode.core.sequences import Clusters, to_bases
from dnacode.evaluation.error_profile import count_edits

STRAND = "GATCACAGCTAGTATCGATGCACGTCTGAC"


def test_spans_count_only_where_they_show_the_strand():
    wrong = STRAND[:12] + "G" + STRAND[13:]
    clusters = Clusters.from_texts([[wrong[:24], "N" * 10 + wrong[10:]]])
    spans = Clusters(clusters.reads.with_open_ends(), clusters.starts)
    edits, reads = count_edits(spans, to_bases(STRAND)[None])
    assert np.argwhere(edits).tolist() == [[2, 12]] and edits[2, 12] == 2
    assert reads[0].tolist() == [1] * 10 + [2] * 6 + [1] * 6 + [0] * 8
