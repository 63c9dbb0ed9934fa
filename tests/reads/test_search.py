import numpy as np
import pytest
from hypothesis import given, strategies as st

from dnacode.core.sequences import Reads, to_bases
from dnacode.errors import UsageError
from dnacode.reads.search import find_pattern


def edits_by_end(text, pattern):
    column = list(range(len(pattern) + 1))
    ends = [column[-1]]
    for letter in text:
        previous, column = column, [0]
        for row, wanted in enumerate(pattern):
            diagonal = previous[row] + (wanted not in (letter, "N"))
            column.append(min(diagonal, previous[row + 1] + 1, column[row] + 1))
        ends.append(column[-1])
    return ends


@given(st.integers(0, 2**32), st.sampled_from([2, 5, 16, 31, 32]))
def test_hits_agree_with_the_plain_table(seed, size):
    rng = np.random.default_rng(seed)

    def letters(count):
        return "".join(rng.choice(list("ACGTN"), count, p=[0.24] * 4 + [0.04]))

    pattern, limit = letters(size), size // 3
    copy = "".join(letters(rng.integers(3)) if rng.random() < 0.2 else x for x in pattern)
    texts = ["", letters(9) + copy + letters(40), letters(50), copy, ""] * 12 + [
        letters(200) + copy
    ]
    hits = find_pattern(Reads.from_texts(texts), to_bases(pattern), limit)
    for index, text in enumerate(texts):
        table, mine = edits_by_end(text, pattern), hits.read == index
        assert [table[end] for end in hits.end[mine]] == hits.edits[mine].tolist()
        assert hits.edits[mine].min(initial=limit + 1) == min(*table, limit + 1)


def test_occurrences_back_to_back_are_each_found_once():
    tag = "ACGGTCATTGCAAGCT"
    hits = find_pattern(Reads.from_texts(["TT" + tag * 3, tag]), to_bases(tag), 4)
    assert [column.tolist() for column in hits] == [[0, 0, 0, 1], [18, 34, 50, 16], [0] * 4]


def test_a_pattern_past_one_word_is_refused():
    with pytest.raises(UsageError, match="at most 32"):
        find_pattern(Reads.from_texts(["ACGT"]), to_bases("A" * 33), 1)
