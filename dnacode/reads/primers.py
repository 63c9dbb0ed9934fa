"""The pair of primers that flanks every strand of a pool."""

import re
from dataclasses import dataclass

from dnacode.errors import UsageError

MIN_PRIMER, MAX_PRIMER = 8, 100

_DECORATION = re.compile(r"[53]['′’]|[\s\-\ufeff]")
_COMPLEMENTS = str.maketrans("ACGT", "TGCA")


@dataclass(frozen=True)
class Primers:
    """The two flanks as they stand on the forward strand: `head`, the insert, then `tail`."""

    head: str
    tail: str

    def __str__(self) -> str:
        """The pair as `parse_primers` takes it."""
        return f"{self.head},{_other_strand(self.tail)}"

    def turned(self) -> "Primers":
        """The flanks of the reverse strand."""
        return Primers(_other_strand(self.tail), _other_strand(self.head))

    def with_tail_turned(self) -> "Primers":
        """The pair that was meant if the reverse primer was given in its other orientation."""
        return Primers(self.head, _other_strand(self.tail))


def parse_primers(text: str) -> Primers:
    """`FWD,REV`, each 5' to 3' as ordered for PCR, so that the tail is REV's reverse complement.

    >>> parse_primers("acgu acgu aa, GGGGTTTTAC")
    Primers(head='ACGTACGTAA', tail='GTAAAACCCC')
    """
    parts = _DECORATION.sub("", text).upper().replace("U", "T").split(",")
    if len(parts) != 2:
        raise UsageError(f"primers {text!r}: give two, with a comma between them: FWD,REV")
    for name, primer in zip(("forward", "reverse"), parts, strict=True):
        if stray := re.search("[^ACGT]", primer):
            raise UsageError(f"the {name} primer holds {stray[0]!r}; use only A, C, G, T and U")
        if not MIN_PRIMER <= len(primer) <= MAX_PRIMER:
            raise UsageError(
                f"the {name} primer has {len(primer)} bases; it needs {MIN_PRIMER} to {MAX_PRIMER}"
            )
    return Primers(parts[0], _other_strand(parts[1]))


def _other_strand(text: str) -> str:
    return text.translate(_COMPLEMENTS)[::-1]
