"""A Reed-Solomon code over GF(2^16): the thin layer that mends what an outer code leaves."""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.core.jit import borrowing, kernel

Words = NDArray[np.uint16]

ORDER = 65535
_POLYNOMIAL = 0x1100B
_LOG_ZERO = 2 * ORDER  # sends every product with zero to the zeros at the end of `exp`


class WordField(NamedTuple):
    """GF(2^16) modulo x^16 + x^12 + x^3 + x + 1, as tables of the powers of x."""

    exp: Words
    log: NDArray[np.int32]

    def multiply(self, left: Words | int, right: Words | int) -> Words:
        return self.exp[self.log[left] + self.log[right]]

    def inverse(self, value: int) -> int:
        return int(self.exp[ORDER - self.log[value]])


@cache
def word_field() -> WordField:
    powers = np.ones(1, np.int64)
    while len(powers) < ORDER:  # each round doubles the table
        powers = np.concatenate([powers, _times(powers, int(_times(powers[-1:], 2)[0]))])
    powers = powers[:ORDER]
    log = np.full(ORDER + 1, _LOG_ZERO, np.int32)
    log[powers] = np.arange(ORDER)
    exp = np.concatenate([powers, powers, np.zeros(2 * ORDER + 1, np.int64)])
    return WordField(exp.astype(np.uint16), log)


def _times(values: NDArray[np.int64], factor: int) -> NDArray[np.int64]:
    product = np.zeros_like(values)
    for bit in range(factor.bit_length()):
        product ^= values * (factor >> bit & 1)
        values = (values << 1) ^ (values >> 15) * _POLYNOMIAL
    return product


def append_parity(message: Words, parity: int) -> Words:
    """Append `parity` Reed-Solomon words to the message.

    Read as a polynomial from the highest power, the codeword has roots x^1 to x^parity.
    """
    field = word_field()
    generator = _with_roots(field.exp[1 : parity + 1])
    dividend = np.concatenate([message, np.zeros(parity, np.uint16)])
    _divide(field, dividend, field.log[generator[1:]].astype(np.uint32))
    return np.concatenate([message, dividend[len(message) :]])


def correct(received: Words, parity: int, erased: NDArray[np.int64]) -> Words | None:
    """Find the codeword with 2 x errors + erasures <= `parity`, or None.

    It uses Berlekamp-Massey, a Chien search and Forney's formula.
    """
    if len(erased) > parity:
        return None
    field, last = word_field(), len(received) - 1
    syndromes = _evaluate(field, received[::-1].copy(), np.arange(1, parity + 1))
    locator = _locator(syndromes, _with_roots(field.exp[last - erased]))
    inverse_places = (ORDER - np.arange(last, -1, -1)) % ORDER
    wrong = np.flatnonzero(_evaluate(field, locator, inverse_places) == 0)
    if len(wrong) != len(locator) - 1:
        return None
    # Forney's formula.
    evaluator = np.array(
        [_coefficient(locator, syndromes, power) for power in range(len(wrong))], np.uint16
    )
    derivative = locator[1:].copy()
    derivative[1::2] = 0
    numerators = _evaluate(field, evaluator, inverse_places[wrong])
    denominators = _evaluate(field, derivative, inverse_places[wrong])
    mended = received.copy()
    mended[wrong] ^= field.multiply(numerators, field.exp[ORDER - field.log[denominators]])
    return mended


def _with_roots(roots: Words) -> Words:
    """Multiply out (z + root) from the highest power, or (1 + root z) from the lowest."""
    product = np.zeros(len(roots) + 1, np.uint16)
    product[0] = 1
    for root in roots:
        product[1:] ^= word_field().multiply(product[:-1], root)
    return product


def _coefficient(left: Words, right: Words, power: int) -> int:
    """Compute one coefficient of a product of polynomials."""
    count = min(len(left), power + 1)
    terms = word_field().multiply(left[:count], right[power::-1][:count])
    return int(np.bitwise_xor.reduce(terms))


def _locator(syndromes: Words, erasure_locator: Words) -> Words:
    """Find the error locator by Berlekamp-Massey, started from the erasures."""
    field, erasures = word_field(), len(erasure_locator) - 1
    locator = np.zeros(len(syndromes) + 2, np.uint16)
    locator[: erasures + 1] = erasure_locator
    previous, degree = locator.copy(), erasures
    for step in range(erasures, len(syndromes)):
        discrepancy = _coefficient(locator, syndromes, step)
        previous = np.roll(previous, 1)
        updated = locator ^ field.multiply(previous, discrepancy)
        if discrepancy and 2 * degree <= step + erasures:
            previous = field.multiply(locator, field.inverse(discrepancy))
            degree = step + 1 + erasures - degree
        locator = updated
    return locator[: degree + 1]


@kernel
def _divide(field: WordField, dividend: Words, divisor_logs: NDArray[np.uint32]) -> None:
    """Divide by a monic divisor, leaving the remainder at the end of `dividend`."""
    for at in range(len(dividend) - len(divisor_logs)):
        _subtract_multiple(field, dividend, at, divisor_logs)


@borrowing
def _subtract_multiple(
    field: WordField, dividend: Words, at: int, logs: NDArray[np.uint32]
) -> None:
    rest, multiples = dividend[at + 1 :], field.exp[field.log[dividend[at]] :]
    for term in range(len(logs)):
        rest[term] ^= multiples[logs[term]]


@kernel
def _evaluate(field: WordField, coefficients: Words, point_logs: NDArray[np.int64]) -> Words:
    """Evaluate a polynomial, from its lowest power, at the points with these logarithms."""
    exp, log = field
    values = np.zeros(len(point_logs), np.uint16)
    for point in range(len(point_logs)):
        value, power = 0, 0
        for coefficient in coefficients:
            value ^= exp[log[coefficient] + power]
            power += point_logs[point]
            power -= ORDER * (power >= ORDER)
        values[point] = value
    return values
