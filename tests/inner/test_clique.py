from itertools import combinations

import numpy as np
import pytest
from rapidfuzz.distance import Indel, Levenshtein

from dnacode.errors import UsageError
from dnacode.inner.block import TVC_CODEBOOKS
from dnacode.inner.clique import WordGraph, design_codebooks
from dnacode.inner.codebooks import parse_codebooks

PRINTED_BOOK_4 = "0003 0022 0323 1011 1100 1133 1232 2121 2200 2223 2303 3001 3130 3202 3231 3333"


def least_distance(book, metric=Indel):
    return min(metric.distance(a.tobytes(), b.tobytes()) for a, b in combinations(book, 2))


def distinct_words(books):
    return len({word.tobytes() for book in books for word in book})


def test_the_shipped_table_is_as_the_paper_describes_it():
    books = parse_codebooks(TVC_CODEBOOKS)
    assert [least_distance(book) for book in books] == [4, 4, 4, 4]
    assert distinct_words(books) == 56


def test_the_clique_search_makes_the_repair():
    books = parse_codebooks(TVC_CODEBOOKS)
    printed = parse_codebooks(PRINTED_BOOK_4)[0]
    assert (least_distance(printed), distinct_words([*books[:3], printed])) == (2, 53)

    def numbers(words):
        return (words.astype(int) @ [64, 16, 4, 1]).ravel().tolist()

    graph, old, others = WordGraph(4, 4), numbers(printed), numbers(books[:3])
    unused = [word for word in range(256) if word not in old + others]
    repairs = (
        graph.complete([word for word in old if word not in dropped], unused, 16)
        for dropped in combinations([word for word in old if word in others], 3)
    )
    assert next(filter(None, repairs)) == numbers(books[3])


def test_the_search_finds_four_disjoint_codebooks():
    books = design_codebooks(count=4, size=16, width=4, distance=4)
    assert min(map(least_distance, books)) >= 4
    assert distinct_words(books) == 64


def test_binary_codebooks_at_an_edit_distance():
    books = design_codebooks(2, 4, 7, 3, alphabet=2, substitutions=True)
    assert books.max() == 1
    assert min(least_distance(book, Levenshtein) for book in books) >= 3


def test_the_search_is_exhaustive():
    graph = WordGraph(4, 4, alphabet=2)
    for size in range(2, 7):
        exists = any(
            graph.joined[np.ix_(words, words)].sum() == size * (size - 1)
            for words in combinations(range(16), size)
        )
        assert (graph.complete([], list(range(16)), size) is not None) == exists


def test_impossible_designs_are_refused():
    with pytest.raises(UsageError, match="found no"):
        design_codebooks(size=16, width=2)
    with pytest.raises(UsageError, match="candidate words"):
        design_codebooks(width=40)
