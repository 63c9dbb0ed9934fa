"""Sequences that no strand may hold: restriction sites, and motifs in IUPAC letters."""

import re
from collections.abc import Iterable, Iterator
from difflib import get_close_matches
from functools import cache
from pathlib import Path
from typing import NamedTuple

from dnacode.errors import InputError, UsageError

_LETTERS = "ACGTRYSWKMBDHVN"
_MEANINGS = "A C G T AG CT CG AT GT AC CGT AGT ACT ACG ACGT"
BASES_OF = dict(zip(_LETTERS, _MEANINGS.split(), strict=True))
_COMPLEMENTS = str.maketrans(_LETTERS, "TGCAYRSWMKVHDBN")
# Catalogue names for variants that know the same site: Nt.BspQI, BsaI-HFv2, BsmBI-v2.
_VARIANT = re.compile(r"^n[tb]\.|(-hf)?-?(v2)?®?$")


class Motif(NamedTuple):
    """A site in IUPAC letters, and the enzyme that it was named by, if any."""

    site: str
    enzyme: str = ""

    def __str__(self) -> str:
        return f"{self.enzyme} ({self.site})" if self.enzyme else self.site

    def directions(self) -> list[str]:
        """The site, and its reverse complement if that differs."""
        return sorted({self.site, self.site.translate(_COMPLEMENTS)[::-1]})

    def found_in(self, text: str) -> bool:
        """Whether a strand of A, C, G and T holds the site in either direction."""
        patterns = ("".join(f"[{BASES_OF[c]}]" for c in site) for site in self.directions())
        return re.search("|".join(patterns), text) is not None


def parse_motifs(avoid: str | Iterable[str]) -> tuple[Motif, ...]:
    """The motifs that `--avoid` names, each once.

    Args:
        avoid: One list, or several, with commas between the items. An item is an enzyme in any
            case, a motif in IUPAC letters, or `@FILE`. A file is FASTA, or holds such items, with
            `#` before a comment.

    >>> [str(motif) for motif in parse_motifs("ecori, BsaI-HFv2, ggnncc")]
    ['EcoRI (GAATTC)', 'BsaI (GGTCTC)', 'GGNNCC']
    """
    motifs: dict[str, Motif] = {}
    for text in [avoid] if isinstance(avoid, str) else avoid:
        items = [item.strip() for item in text.split(",") if item.strip()]
        if not items:
            raise UsageError("the list of motifs to avoid is empty")
        for item in items:
            for motif in _from_file(item[1:]) if item[0] == "@" else _from_words(item):
                motifs.setdefault(motif.directions()[0], motif)
    return tuple(motifs.values())


def _from_file(path: str) -> list[Motif]:
    try:
        raw = Path(path).read_bytes()
        text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except OSError as error:
        raise InputError(f"@{path}: {error.strerror}") from None
    except UnicodeError:
        raise InputError(f"{path}: is not a text file of enzymes and motifs") from None
    text = re.sub(r"#.*", "", text).strip()
    if text.startswith(">"):
        text = " ".join("".join(record.split()) for record in re.split(r">.*", text))
    try:
        motifs = list(_from_words(text.replace(",", " ")))
    except UsageError as error:
        raise UsageError(f"{path}: {error}") from None
    if not motifs:
        raise InputError(f"{path}: names no enzyme or motif")
    return motifs


def _from_words(text: str) -> Iterator[Motif]:
    for word in text.split():
        name, site = _VARIANT.sub("", word.lower()), word.upper().replace("U", "T").replace("^", "")
        if name in _enzymes():
            yield from _enzymes()[name]
        elif site and set(site) <= set(_LETTERS):
            yield Motif(site)
        else:
            alike = [_enzymes()[near][0].enzyme for near in get_close_matches(name, _enzymes(), 1)]
            raise UsageError(
                f"{word[:80]!r} is neither a known enzyme nor a motif of the letters {_LETTERS}"
                + (f"; did you mean {alike[0]}?" if alike else "")
            )


@cache
def _enzymes() -> dict[str, list[Motif]]:
    """REBASE as Biopython ships it, by names in lower case."""
    from Bio.Restriction.Restriction_Dictionary import rest_dict

    return {
        name.lower(): [Motif(site, name) for site in str(facts["site"]).split("|")]
        for name, facts in rest_dict.items()
    }
