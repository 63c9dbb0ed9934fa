"""The stability of a primer's hairpins near the annealing temperature.

Energies are the nearest-neighbour ones of SantaLucia and Hicks (2004). seqfold passes over stems
with a lone pair beside a bulge or a mismatch. Those hold little enthalpy, so they are weak at
37 °C and yet the last to melt.
"""

import math
import re
from functools import cache

import numpy as np

_COMPLEMENTS = str.maketrans("ACGT", "TGCA")
_SHORTEST_LOOP, _LONGEST_BULGE = 3, 4
# Entropy for each stack, in cal/(mol K), at 50 mM salt, 1.5 mM Mg and 0.6 mM dNTPs.
_SALT = 0.368 * math.log((50 + 120 * math.sqrt(1.5 - 0.6)) / 1000)
_END_PENALTY = (2.2, 6.9)  # enthalpy and entropy, for a helix that ends on A and T
# Free energies at 37 °C by a loop's length, all of it entropy.
_HAIRPINS = {3: 3.5, 4: 3.5, 5: 3.3, 6: 4.0, 7: 4.2, 8: 4.3, 9: 4.5, 10: 4.6, 12: 5.0, 18: 5.5}
_BULGES = {0: 0.0, 1: 4.0, 2: 2.9, 3: 3.1, 4: 3.2}
_INTERNAL = {3: 3.2, 4: 3.6, 5: 4.0, 6: 4.4, 7: 4.6, 8: 4.8}
_TIGHT_LOOPS = {"G.A": -2.0, "G..A|G.TT|CTTG|TTT[TG]": -1.1}  # the most that each kind gains


def hairpin_energy(primer: str, celsius: float) -> float:
    """Return the lowest free energy of one hairpin, in kcal/mol; below 0, it has not melted."""
    from Bio.SeqUtils.MeltingTemp import DNA_DE1, DNA_IMM1, DNA_NN4, DNA_TMM1

    kelvin, other = celsius + 273.15, primer.translate(_COMPLEMENTS)
    warmth, salt = kelvin / 310.15, -kelvin * _SALT / 1000

    edges = DNA_NN4 | DNA_TMM1  # a loop's outermost bases stack on the stem, paired or not

    def energy(table: dict[str, tuple[float, float]], key: str) -> float:
        enthalpy, entropy = table.get(key) or table.get(key[::-1]) or (0, 0)
        return enthalpy - kelvin * entropy / 1000

    def stack(i: int, k: int, j: int, m: int) -> str:
        return f"{primer[i]}{primer[k]}/{primer[j]}{primer[m]}"

    def end(i: int) -> float:
        return energy(dict.fromkeys("AT", _END_PENALTY), primer[i])

    def step(i: int, j: int, k: int, m: int) -> float:
        """Return the energy from the pair (i, j) to the next one inside it, (k, m)."""
        left, right = k - i - 1, j - m - 1
        if not left or not right:
            rest = energy(DNA_NN4, stack(i, k, j, m)) if left + right < 2 else end(i) + end(k)
            return warmth * _BULGES[left + right] + rest
        sides = stack(i, i + 1, j, j - 1), stack(m, m + 1, k, k - 1)
        if left == right == 1:
            is_mismatch = other[i + 1] != primer[j - 1]
            return sum(energy(DNA_IMM1, side) for side in sides) if is_mismatch else math.inf
        loop = warmth * (_INTERNAL[left + right] + 0.3 * abs(left - right))
        return loop + sum(energy(edges, side) for side in sides)

    @cache
    def closed_by(i: int, j: int) -> float:
        if j - i <= _SHORTEST_LOOP:
            return math.inf
        loop = primer[i + 1 : j]
        best = warmth * float(np.interp(len(loop), list(_HAIRPINS), list(_HAIRPINS.values())))
        best += sum(gain for kind, gain in _TIGHT_LOOPS.items() if re.fullmatch(kind, loop))
        tight = len(loop) == _SHORTEST_LOOP
        best += end(i) if tight else energy(edges, stack(i, i + 1, j, j - 1))
        for k in range(i + 1, min(i + 2 + _LONGEST_BULGE, j)):
            for m in range(max(j - 1 - _LONGEST_BULGE, k + 1), j):
                if other[k] == primer[m] and (inner := closed_by(k, m)) < math.inf:
                    best = min(best, inner + step(i, j, k, m) + salt)
        return best

    def outside(i: int, j: int) -> float:
        before, after = primer[i - 1 : i], primer[j + 1 : j + 2]
        dangling = f"{primer[j]}{after}/{primer[i]}.", f"{primer[j]}./{primer[i]}{before}"
        mismatch = energy(DNA_TMM1, f"{primer[j]}{after}/{primer[i]}{before}")
        return end(i) + min(0.0, mismatch, *(energy(DNA_DE1, key) for key in dangling))

    pairs = ((i, j) for j in range(len(primer)) for i in range(j) if other[i] == primer[j])
    return min((closed_by(i, j) + outside(i, j) for i, j in pairs), default=math.inf)
