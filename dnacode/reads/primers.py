"""The pair of primers that flanks every strand of a pool."""

import logging
import re
from dataclasses import dataclass

from dnacode.errors import UsageError
from dnacode.reads.notation import split_labels

logger = logging.getLogger(__name__)

MIN_PRIMER, MAX_PRIMER = 8, 100

_COMPLEMENTS = str.maketrans("ACGT", "TGCA")


@dataclass(frozen=True)
class Primers:
    """The two flanks as they stand on the forward strand: `head`, the insert, then `tail`."""

    head: str
    tail: str

    def __str__(self) -> str:
        """Format the pair as `parse_primers` takes it."""
        return f"{self.head},{_other_strand(self.tail)}"

    def turned(self) -> "Primers":
        """Derive the flanks of the reverse strand."""
        return Primers(_other_strand(self.tail), _other_strand(self.head))

    def with_tail_turned(self) -> "Primers":
        """Derive the pair that was meant if the reverse primer was given the other way round."""
        return Primers(self.head, _other_strand(self.tail))


def parse_primers(text: str) -> Primers:
    """Parse `FWD,REV`, each 5' to 3' as ordered for PCR.

    The tail is REV's reverse complement. One that is labelled `3'-...-5'` is read from its other
    end.

    >>> parse_primers("acgu acgu aa, GGGGTTTTAC")
    Primers(head='ACGTACGTAA', tail='GTAAAACCCC')
    """
    parts = text.split(",")
    if len(parts) != 2:
        raise UsageError(f"primers {text!r}: give two, with a comma between them: FWD,REV")
    return Primers(_parse_one("forward", parts[0]), _other_strand(_parse_one("reverse", parts[1])))


def _parse_one(name: str, text: str) -> str:
    try:
        primer, backwards = split_labels(text)
    except ValueError as error:
        raise UsageError(f"the {name} primer {error}") from None
    primer = primer.upper().replace("U", "T")
    if stray := re.search("[^ACGT]", primer):
        raise UsageError(f"the {name} primer holds {stray[0]!r}; use only A, C, G, T and U")
    if not MIN_PRIMER <= len(primer) <= MAX_PRIMER:
        raise UsageError(
            f"the {name} primer has {len(primer)} bases; it needs {MIN_PRIMER} to {MAX_PRIMER}"
        )
    if backwards:
        primer = primer[::-1]
        logger.warning("the %s primer is written 3' to 5'; taking it as 5'-%s-3'", name, primer)
    return primer


def _other_strand(text: str) -> str:
    return text.translate(_COMPLEMENTS)[::-1]
