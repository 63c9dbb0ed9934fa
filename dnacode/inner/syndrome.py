"""Convolutional codes from a parity-check matrix, on their syndrome trellis.

Banerjee, Welter et al., II-B. Each section emits one bit, so a node has at most two edges however
high the rate. A state is the syndrome of the bits so far, less the checks already complete.
"""

import re

import numpy as np
from numpy.typing import NDArray

from dnacode.errors import UsageError
from dnacode.inner.code import InnerCode
from dnacode.inner.packing import pack_into_bases
from dnacode.inner.sections import Section, check_size

# The paper's Table I, in the notation of `syndrome_code`.
MATRICES = {
    "cc1": (
        "1,1,01,01,01,01,01,1,1,1/1,0,111,001,101,101,111,01,001,001/0,0,1,11,0,011,001,101,111,101"
    ),
    "cc2": (
        "001,111,11,0101,1011,1111,1011,1101,1101,1011,111/"
        "111,101,111,1,101,0,011,001,011,0011,0101"
    ),
}
MAX_BITS = 8192
MAX_ROWS, MAX_COLUMNS, MAX_DEGREE = 4, 64, 12
MAX_STATES = 1 << 12

# By highest check set: a sum of columns, and the level of the earliest column in it.
Basis = dict[int, tuple[int, int]]


def syndrome_code(argument: str, length: int, alphabet: int = 4) -> InnerCode:
    """Build the terminated code that `syndrome:argument` names, of exactly `length` letters.

    `argument` is `cc1`, `cc2` or a matrix H(D), with `/` between rows and commas between
    polynomials, each written as its coefficients from D^0 up.

    >>> syndrome_code("11,101,111", 9, alphabet=2).encode(np.array([[1, 0, 1, 1]]))
    array([[1, 0, 1, 1, 1, 0, 0, 1, 1]], dtype=uint8)
    """
    matrix = _parse(MATRICES.get(argument, argument))
    name = "syndrome:" + (argument if argument in MATRICES else "/".join(map(",".join, matrix)))
    num_bits = length * alphabet // 2
    if alphabet not in (2, 4) or not 1 <= num_bits <= MAX_BITS:
        raise UsageError(f"a syndrome code has 1 to {MAX_BITS} bits, one or two to a letter")
    sections = _sections(name, matrix, num_bits)
    if all(next_state.shape[1] == 1 for next_state, _ in sections):
        raise UsageError(f"{name} does not fit: its checks leave no message in {num_bits} bits")
    code = InnerCode.from_sections(name, sections, 2)
    return code if alphabet == 2 else pack_into_bases(code)


def _parse(text: str) -> list[list[str]]:
    """Parse a matrix into rows of polynomials without their trailing zeros."""
    matrix = [row.split(",", MAX_COLUMNS) for row in text.split("/", MAX_ROWS)]
    polynomial = re.compile(f"[01]{{1,{MAX_DEGREE + 1}}}")
    if len(matrix) > MAX_ROWS or not all(
        len(matrix) < len(row) == len(matrix[0]) <= MAX_COLUMNS
        and all(map(polynomial.fullmatch, row))
        for row in matrix
    ):
        raise UsageError(
            "syndrome: takes cc1, cc2 or a parity-check matrix, as in syndrome:11,101,111 for "
            f"[1+D, 1+D^2, 1+D+D^2]: up to {MAX_ROWS} equally long rows with / between, more "
            f"columns than rows but at most {MAX_COLUMNS}, and degrees of at most {MAX_DEGREE}"
        )
    return [[entry.rstrip("0") or "0" for entry in row] for row in matrix]


def _sections(name: str, matrix: list[list[str]], num_bits: int) -> list[Section]:
    """Build the syndrome trellis of a parity-check matrix, a section to a bit."""
    num_rows, block = len(matrix), len(matrix[0])
    # Check `num_rows * time + row` is that bit of a syndrome; states count from the present block.
    columns = [
        sum(
            int(coefficient) << (num_rows * delay + row)
            for row, entry in enumerate(column)
            for delay, coefficient in enumerate(entry)
        )
        for column in zip(*matrix, strict=True)
    ]
    basis = _basis([columns[at % block] << num_rows * (at // block) for at in range(num_bits)])
    parity_levels = {level for _, level in basis.values()}

    sections: list[Section] = []
    states = np.zeros(1, np.int64)
    for level in range(num_bits):
        if level in parity_levels:
            bits = ~_can_cancel(states, num_rows * (level // block), basis, level)[:, None]
        else:
            bits = np.tile([False, True], (len(states), 1))
        reached = states[:, None] ^ bits * columns[level % block]
        if (level + 1) % block == 0:
            reached >>= num_rows
        states = np.unique(reached)
        if len(states) > MAX_STATES:
            raise UsageError(f"{name[:60]} has a trellis of more than {MAX_STATES} states")
        check_size(name[:60], num_bits, len(states), 2, 1)
        sections.append((np.searchsorted(states, reached), bits[..., None].astype(np.uint8)))
    return sections


def _basis(columns: list[int]) -> Basis:
    """Find a basis of the columns by Gaussian elimination from the end.

    A column that later ones cannot make is a parity bit's.
    """
    basis: Basis = {}
    for level, column in reversed(list(enumerate(columns))):
        while column.bit_length() - 1 in basis:
            column ^= basis[column.bit_length() - 1][0]
        if column:
            basis[column.bit_length() - 1] = column, level
    return basis


def _can_cancel(
    states: NDArray[np.int64], first_check: int, basis: Basis, level: int
) -> NDArray[np.bool_]:
    """Tell, for each state, whether the bits after `level` can bring it to zero."""
    for check in reversed(range(int(states.max()).bit_length())):
        syndrome, earliest = basis.get(first_check + check, (0, level))
        if earliest > level:
            states = states ^ (states >> check & 1) * (syndrome >> first_check)
    return states == 0
