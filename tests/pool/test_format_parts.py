import re
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, strategies as st

from dnacode.core import splitmix
from dnacode.core.sequences import reverse_complement, to_bases, to_text
from dnacode.errors import InputError
from dnacode.format.envelope import seal
from dnacode.format.fragments import Fragment, families, fragments_needed, join, split
from dnacode.format.v1.addresses import Addressing, ticket_of, word_of
from dnacode.format.v1.header import Header
from dnacode.outer.reed_solomon import append_parity, correct, word_field
from dnacode.synthesis.limits import Limits, Screen, passing

HEADER = Header(
    150, 8, 650, 0, 1, 100, 4, 0, 3, 12, 40, 0, 999, 999, bytes(32), "none", "é", "", ""
)
SEEDS = st.integers(0, 2**32)


def test_splitmix_matches_its_published_outputs():
    assert splitmix.stream(1234567, 2).tolist() == [6457827717110365317, 3203168211198807973]


def slow_product(left, right):
    product = 0
    for bit in range(16):
        product ^= left * (right >> bit & 1)
        left = left << 1 ^ (0x1100B if left >> 15 else 0)
    return product


@given(st.integers(0, 65535), st.integers(0, 65535))
def test_the_word_field_multiplies_polynomials(left, right):
    assert word_field().multiply(left, right) == slow_product(left, right)


@given(SEEDS, st.integers(0, 12), st.integers(0, 6))
def test_reed_solomon_mends_up_to_its_distance(seed, erasures, errors):
    rng, parity = np.random.default_rng(seed), erasures + 2 * errors
    codeword = append_parity(rng.integers(0, 65536, 300, np.uint16), parity)
    hit = rng.permutation(len(codeword))[: erasures + errors]
    received = codeword.copy()
    received[hit] = rng.integers(0, 65536, len(hit))
    assert np.array_equal(correct(received, parity, hit[:erasures]), codeword)


@given(st.text("ACGT", max_size=40), st.text(max_size=30), st.integers(0, 2**62))
def test_a_header_survives_its_bytes(primer, name, salt):
    header = replace(HEADER, head=primer, tail=primer[::-1], name=name, salt=salt)
    assert Header.from_bytes(header.to_bytes()) == header


@pytest.mark.parametrize(
    "changes",
    [{"num_groups": 2**40}, {"group_strands": 0}, {"address_length": 2}, {"stored_size": 5}],
)
def test_absurd_headers_are_refused(changes):
    with pytest.raises(InputError, match="header is invalid"):
        Header.from_bytes(replace(HEADER, **changes).to_bytes())


@given(SEEDS, st.integers(1, 6), st.binary(min_size=30, max_size=100))
def test_any_enough_fragments_give_the_header(seed, words, body):
    sealed = seal(1, body)
    needed, fragments = fragments_needed(sealed, words), split(sealed, words)
    points = [0, *1 + np.random.default_rng(seed).permutation(1023)[: needed - 1]]
    chosen = [Fragment.from_bytes(fragments[point].to_bytes()) for point in points]
    assert join(chosen) == sealed
    assert join(chosen[: needed - 2]) is None


def test_a_wrong_fragment_with_the_right_fingerprint_is_outvoted():
    sealed = HEADER.to_bytes()
    fragments = split(sealed, 6)[:20]
    fragments[0] = fragments[0]._replace(data=bytes(12))
    assert join(families(Counter(fragments))[0]) == sealed


@given(st.integers(0, 2**64 - 1), st.integers(1, 20), st.integers(0, 4**20))
def test_an_address_gives_back_its_ticket(seed, length, ticket):
    addressing, ticket = Addressing(np.uint64(seed), length, 1, -1.0), ticket % 4**length
    assert 0 <= word_of(addressing, ticket) < 4**length
    assert ticket_of(addressing, word_of(addressing, ticket)) == ticket


def test_the_screen_agrees_with_the_limits_in_words():
    head, tail = "ACGTCAGTTT", "GGATCCATGC"
    patterns = [
        p for end in (head, tail) for p in (end, to_text(reverse_complement(to_bases(end))))
    ]

    def acceptable(insert):
        strand = head + insert + tail
        windows = [insert[at : at + 10] for at in range(len(insert) - 9)]
        return (
            not re.search(r"(.)\1{4}", strand)
            and all(0.4 <= sum(map(s.count, "GC")) / len(s) <= 0.6 for s in (insert, strand))
            and all(sum(map(str.__eq__, w, p)) < 8 for w in windows for p in patterns)
        )

    inserts = np.random.default_rng(0).integers(0, 4, (600, 60), np.uint8)
    expected = [acceptable(to_text(insert)) for insert in inserts]
    assert passing(Screen.of(Limits(), 60, head, tail), inserts).tolist() == expected
    assert 200 < sum(expected) < 500
