"""Systematic convolutional codes of rate 1/2, punctured (Srinivasavaradhan et al., appendix D).

The state is the partial sums of the parities that are kept and have begun, not the shift
register. At a high rate only one is open at a time, so there are four states whatever the memory.
"""

from functools import cache
from math import gcd

import numpy as np

from dnacode.errors import UsageError
from dnacode.inner.code import InnerCode
from dnacode.inner.sections import Section, check_size

DEFAULT_RATE = (9, 10)
DEFAULT_MEMORY = 3
MAX_MEMORY = 8

# By alphabet; tap j weighs the symbol j places back. A memory of m uses the first m + 1.
_TAPS = {4: (1, 1, 2, 1, 1, 3, 1, 2, 2), 2: (1, 1, 0, 1, 1, 1, 0, 0, 1)}
_GF4_PRODUCT = np.array([[0, 0, 0, 0], [0, 1, 2, 3], [0, 2, 3, 1], [0, 3, 1, 2]])


def punctured(
    length: int,
    rate: tuple[int, int] = DEFAULT_RATE,
    memory: int = DEFAULT_MEMORY,
    alphabet: int = 4,
) -> InnerCode:
    """Build a systematic, punctured convolutional code.

    `rate` is (symbols, bases); each parity checks the last `memory` + 1 symbols.
    """
    symbols, bases = rate
    if not 0 < symbols < bases <= 2 * symbols:
        raise UsageError(f"conv:{symbols}/{bases}: the rate must be at least 1/2 and below 1")
    if not 1 <= memory <= MAX_MEMORY:
        raise UsageError(f"conv: the memory must be from 1 to {MAX_MEMORY}, not {memory}")
    common = gcd(symbols, bases)
    symbols, bases = symbols // common, bases // common
    name = f"conv:{symbols}/{bases}:{memory}".removesuffix(f":{DEFAULT_MEMORY}")
    name = name.removesuffix(":{}/{}".format(*DEFAULT_RATE))

    ends = np.minimum(np.arange(length + 1) * bases // symbols, length)
    widths = np.diff(ends)
    kept = (widths[widths > 0] == 2).tolist()
    dues = [
        tuple(ahead for ahead, keep in enumerate(kept[at : at + memory + 1]) if keep)
        for at in range(len(kept))
    ]
    open_parities = max(sum(ahead > 0 for ahead in due) for due in set(dues))
    check_size(name, len(kept), alphabet**open_parities, alphabet, 2)
    return InnerCode.from_sections(
        name, [_section(due, memory, alphabet) for due in dues], alphabet
    )


@cache
def _section(due: tuple[int, ...], memory: int, alphabet: int) -> Section:
    """Build the trellis section that sends one symbol, and any parity that is due.

    `due` says in how many symbols each open parity is sent; the soonest is the lowest digit.
    """
    state = np.arange(alphabet ** sum(ahead < memory for ahead in due))[:, None]
    inputs = np.broadcast_to(np.arange(alphabet), (len(state), alphabet))
    sums = [
        (state // alphabet**digit % alphabet) ^ _GF4_PRODUCT[_TAPS[alphabet][ahead], inputs]
        for digit, ahead in enumerate(due)
    ]
    sent = [inputs, sums.pop(0)] if 0 in due else [inputs]
    digits = (total * alphabet**digit for digit, total in enumerate(sums))
    return sum(digits, np.zeros_like(inputs)), np.stack(sent, axis=2)
