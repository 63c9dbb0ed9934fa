import random

import pytest

from dnacode.core.sequences import Reads, to_text
from dnacode.reads.trimming.inserts import Inserts
from dnacode.reads.trimming.technical import between_technical, technical_words
from dnacode.recovery.header.units import SHARED_MOTIF
from tests.libraries import turned


@pytest.mark.parametrize("seed", range(4))
def test_words_that_run_from_a_barcode_into_the_tag_do_not_cut_it(seed):
    rng = random.Random(seed)

    def letters(count):
        return "".join(rng.choices("ACGT", k=count))

    tag, spacer = to_text(SHARED_MOTIF), letters(8)
    flanks = [letters(24) + spacer for _ in range(2)]
    inserts = [(tag * (row % 4 == 0) + letters(150))[:150] for row in range(1200)]
    inserts = [rng.choice([insert, turned(insert)]) for insert in inserts]
    reads = Reads.from_texts([(f := rng.choice(flanks)) + insert + turned(f) for insert in inserts])
    words = technical_words(reads, SHARED_MOTIF)
    pieces = between_technical(reads, Inserts.whole(reads), words, True).cut(reads).texts()
    assert max(map(len, pieces)) < 160
    for way in tag, turned(tag):
        assert sum(way in piece for piece in pieces) == sum(way in insert for insert in inserts)
