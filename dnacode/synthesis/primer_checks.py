"""The usual rules of thumb for a pair of PCR primers."""

import re
from difflib import SequenceMatcher

from dnacode.core.sequences import reverse_complement, to_bases, to_text

_MELTING_RANGE = (52, 75)  # degrees Celsius
_MELTING_GAP = 5
_GC_RANGE = (0.3, 0.7)
_LONGEST_RUN = 5
_PAIRING = 8  # this many bases in a row make a stable dimer or hairpin
_END_PAIRING = 6  # at the 3' end fewer will do, since the polymerase extends from there


def primer_warnings(forward: str, reverse: str) -> list[str]:
    """List what may spoil the PCR.

    Both primers are A, C, G and T, 5' to 3' as they are ordered.
    """
    primers = {"forward": forward.upper(), "reverse": reverse.upper()}
    warnings = [
        f"the {name} primer {fault}"
        for name, primer in primers.items()
        for fault in _faults(primer)
    ]
    first, second = primers.values()
    temperatures = melting_temperature(first), melting_temperature(second)
    if abs(temperatures[0] - temperatures[1]) > _MELTING_GAP:
        warnings.append(
            f"the primers melt at {temperatures[0]:.1f} and {temperatures[1]:.1f} °C; "
            f"over {_MELTING_GAP} °C apart, no annealing temperature suits both"
        )
    if first == second:
        warnings.append("the primers are the same, so each strand's ends will pair with each other")
    elif stretch := _pairing(first, second) or _pairing(second, first):
        warnings.append(f"the primers are complementary to each other at {stretch}: a dimer")
    return warnings


def melting_temperature(primer: str) -> float:
    """Compute the melting temperature in °C by nearest neighbours.

    It assumes 50 nM primer, 50 mM salt, 1.5 mM Mg and 0.6 mM dNTPs.
    """
    from Bio.SeqUtils import MeltingTemp

    return float(MeltingTemp.Tm_NN(primer, Na=50, Mg=1.5, dNTPs=0.6))


def _faults(primer: str) -> list[str]:
    faults = []
    temperature, (coolest, hottest) = melting_temperature(primer), _MELTING_RANGE
    if not coolest <= temperature <= hottest:
        faults.append(f"melts at {temperature:.1f} °C; aim for {coolest} to {hottest} °C")
    gc, (least, most) = (primer.count("G") + primer.count("C")) / len(primer), _GC_RANGE
    if not least <= gc <= most:
        faults.append(f"is {gc:.0%} G and C; aim for {least:.0%} to {most:.0%}")
    if run := re.search(rf"(.)\1{{{_LONGEST_RUN},}}", primer):
        faults.append(f"has a run of {len(run[0])} {run[1]}s, on which it may slip")
    if stretch := _pairing(primer, primer):
        faults.append(f"is self-complementary at {stretch}: a hairpin or a dimer")
    return faults


def _pairing(primer: str, other: str) -> str | None:
    """Find a stretch of `primer` that pairs with `other` well enough to matter."""
    target = to_text(reverse_complement(to_bases(other)))
    match = SequenceMatcher(None, primer, target, autojunk=False).find_longest_match()
    if match.size >= _PAIRING:
        return primer[match.a : match.a + match.size]
    return primer[-_END_PAIRING:] if primer[-_END_PAIRING:] in target else None
