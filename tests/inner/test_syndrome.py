import heapq
from itertools import product

import numpy as np
import pytest
from hypothesis import given, strategies as st

from dnacode.core.sequences import to_text
from dnacode.errors import UsageError
from dnacode.inner.catalogue import make_inner_code
from dnacode.inner.syndrome import MATRICES, syndrome_code

EXAMPLE = "11,101,111"


def binary_matrix(text, length):
    rows = [row.split(",") for row in text.split("/")]
    matrix = np.zeros((length + 13, len(rows), length), int)
    for (row, entries), bit in product(enumerate(rows), range(length)):
        time, column = divmod(bit, len(entries))
        for delay, coefficient in enumerate(entries[column]):
            matrix[time + delay, row, bit] = int(coefficient)
    matrix = matrix.reshape(-1, length)
    return matrix[matrix.any(axis=1)]


def all_words(length):
    return np.array(list(product((0, 1), repeat=length)), np.uint8)


def least_weight(code):
    next_state, output, *_ = code.trellis
    frontier, seen = [(0, 0, 0)], set()
    while True:
        weight, level, state = heapq.heappop(frontier)
        if level == len(next_state) and weight:
            return weight
        if level < len(next_state) and (weight > 0, level, state) not in seen:
            seen.add((weight > 0, level, state))
            for target, bits in zip(next_state[level, state], output[level, state], strict=True):
                if target >= 0:
                    heapq.heappush(frontier, (weight + int(bits.sum()), level + 1, target))


def test_example_1():
    printed = ["111000000", "101111000", "011101111", "000011101", "000000011"]
    matrix = np.array([list(map(int, row)) for row in printed])
    assert np.array_equal(binary_matrix(EXAMPLE, 9), matrix)
    code = syndrome_code(EXAMPLE, 9, 2)
    assert np.flatnonzero(code.trellis.symbol >= 0).tolist() == [0, 1, 3, 4]
    assert not np.any(code.encode(all_words(4)) @ matrix.T % 2)


def test_example_2():
    codeword = syndrome_code(EXAMPLE, 9, 2).encode(np.array([[1, 0, 1, 1]]))
    assert codeword.tolist() == [[1, 0, 1, 1, 1, 0, 0, 1, 1]]


@pytest.mark.parametrize(
    ("name", "row_bits", "columns", "length", "free_distance"),
    [
        ("cc1", (2, 3, 3), (5, 1, 62, 114, 22, 214, 158, 169, 241, 177), 126, 6),
        ("cc2", (4, 4), (116, 87, 115, 26, 93, 15, 109, 75, 107, 205, 167), 139, 5),
    ],
)
def test_table_1(name, row_bits, columns, length, free_distance):
    rows = [row.split(",") for row in MATRICES[name].split("/")]
    packed = [
        "".join(map(str.ljust, column, row_bits, "000")) for column in zip(*rows, strict=True)
    ]
    assert tuple(int(bits[::-1], 2) for bits in packed) == columns
    assert least_weight(syndrome_code(name, length, 2)) == free_distance


@st.composite
def matrices(draw):
    num_rows = draw(st.integers(1, 3))
    size = num_rows + draw(st.integers(1, 2))
    row = st.lists(st.text("01", min_size=1, max_size=3), min_size=size, max_size=size)
    return "/".join(",".join(draw(row)) for _ in range(num_rows))


@given(matrices(), st.integers(6, 13))
def test_the_code_is_the_null_space_and_is_systematic(text, length):
    words = all_words(length)
    null_space = words[~np.any(words @ binary_matrix(text, length).T % 2, axis=1)]
    if len(null_space) == 1:
        with pytest.raises(UsageError, match="no message"):
            syndrome_code(text, length, 2)
        return
    code = syndrome_code(text, length, 2)
    messages = all_words(code.num_symbols)
    assert np.array_equal(code.encode(messages), null_space)
    assert np.array_equal(null_space[:, code.trellis.symbol >= 0], messages)


@pytest.mark.parametrize(("name", "length"), list(product(["cc1", "cc2", EXAMPLE], [30, 31, 110])))
def test_bases_are_pairs_of_bits(name, length):
    code, binary = syndrome_code(name, length), syndrome_code(name, 2 * length, 2)
    assert (code.length, code.num_symbols) == (length, binary.num_symbols // 2)
    messages = np.random.default_rng(0).integers(0, 4, (20, code.num_symbols), np.uint8)
    bits = np.zeros((20, binary.num_symbols), np.uint8)
    bits[:, : 2 * code.num_symbols] = np.stack([messages >> 1, messages & 1], 2).reshape(20, -1)
    assert np.array_equal(code.encode(messages), binary.encode(bits).reshape(20, -1, 2) @ [2, 1])


@pytest.mark.parametrize(
    ("name", "length", "message", "strand"),
    [
        ("11,101,111", 8, "1230", "CTATGAAA"),
        ("cc1", 20, "12301230123", "CGCCAAGGCGACTATGGGAT"),
        ("cc2", 20, "1230123012301", "CGCGACGTGATGTAAGTTCC"),
    ],
)
def test_vectors_of_the_format(name, length, message, strand):
    symbols = np.array([list(map(int, message))], np.uint8)
    assert to_text(syndrome_code(name, length).encode(symbols)[0]) == strand


def test_the_name_rebuilds_the_code():
    code = make_inner_code("syndrome:1100,1010,111", 20)
    assert code.name == "syndrome:11,101,111"
    assert np.array_equal(make_inner_code(code.name, 20).trellis.output, code.trellis.output)


def dense_matrix():
    coefficients = np.random.default_rng(0).integers(0, 2, (4, 64, 13)).astype(str)
    return "/".join(",".join(map("".join, row)) for row in coefficients)


@pytest.mark.parametrize(
    ("text", "length"),
    [
        *product(["", "cc3", "1", "1,2", "1,,1", "1,1/1,1", "1,1,1/1,1", "1,1\n"], [50]),
        pytest.param("1," * 10**6, 50, id="many columns"),
        pytest.param("1," + "1" * 10**6, 50, id="high degree"),
        pytest.param(dense_matrix(), 4096, id="many states"),
        *product(["cc1"], [-1, 0, 2, 10**12]),
    ],
)
def test_absurd_codes_are_refused(text, length):
    with pytest.raises(UsageError):
        syndrome_code(text, length)


@pytest.mark.parametrize(("spec", "free_distance"), [("poly:1,3,3", 5), ("poly:117,127,155", 15)])
def test_table_1_of_the_fano_paper(spec, free_distance):
    """It prints 14 for the second, which no path of these polynomials has."""
    assert least_weight(make_inner_code(spec, 90, 2)) == free_distance
