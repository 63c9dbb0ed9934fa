"""docs/format-syndrome.md. A vector over GF(2) is an integer, with one bit for each check."""

from functools import cache

from .basics import merge, require, split

NAMED = {
    "cc1": "1,1,01,01,01,01,01,1,1,1"
    "/1,0,111,001,101,101,111,01,001,001"
    "/0,0,1,11,0,011,001,101,111,101",
    "cc2": "001,111,11,0101,1011,1111,1011,1101,1101,1011,111"
    "/111,101,111,1,101,0,011,001,011,0011,0101",
}


@cache
def check_vectors(matrix: str, bit_count: int) -> list[int]:
    rows = [row.split(",") for row in NAMED.get(matrix, matrix).split("/")]
    n = len(rows[0])
    return [
        sum(
            int(coefficient) << ((p // n + d) * len(rows) + i)
            for i, row in enumerate(rows)
            for d, coefficient in enumerate(row[p % n])
        )
        for p in range(bit_count)
    ]


@cache
def information_places(matrix: str, bit_count: int) -> list[int]:
    vectors = check_vectors(matrix, bit_count)
    places, basis_by_top_bit = [], {}
    for p in reversed(range(bit_count)):
        rest = vectors[p]
        while rest.bit_length() in basis_by_top_bit:
            rest ^= basis_by_top_bit[rest.bit_length()]
        if rest:
            basis_by_top_bit[rest.bit_length()] = rest
        else:
            places.append(p)
    return places[::-1]


def read_syndrome(bases: list[int], matrix: str) -> list[int]:
    bits, syndrome = split(bases, 2, 1), 0
    for bit, vector in zip(bits, check_vectors(matrix, len(bits)), strict=True):
        syndrome ^= bit * vector
    require(syndrome == 0, "a syndrome check fails")
    message = [bits[p] for p in information_places(matrix, len(bits))]
    if len(message) % 2:
        require(message.pop() == 0, "the spare information place is not zero")
    return merge(message, 1, 2)
