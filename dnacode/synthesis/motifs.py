"""Sequences that no strand may hold: restriction sites, and motifs in IUPAC letters."""

import re
from collections.abc import Iterable, Iterator
from difflib import get_close_matches
from functools import cache, lru_cache
from pathlib import Path
from typing import NamedTuple

from dnacode.errors import InputError, UsageError

MOST_MOTIFS, LONGEST_MOTIF = 2000, 1000

_LONGEST_FILE = 4_000_000
_NUMERALS = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii")
_METHYLASES = {"dam": "GATC", "dcm": "CCWGG"}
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
        """List the site, and its reverse complement if that differs."""
        return sorted({self.site, self.site.translate(_COMPLEMENTS)[::-1]})

    def found_in(self, text: str) -> bool:
        """Tell whether a strand of A, C, G and T holds the site in either direction."""
        return len(text) >= len(self.site) and _pattern_of(self).search(text) is not None


def parse_motifs(avoid: str | Iterable[str]) -> tuple[Motif, ...]:
    """Parse the motifs that `--avoid` names, each once.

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
    if len(motifs) > MOST_MOTIFS:
        raise UsageError(f"at most {MOST_MOTIFS:,} motifs can be avoided, not {len(motifs):,}")
    return tuple(motifs.values())


def _from_file(path: str) -> list[Motif]:
    try:
        with Path(path).open("rb") as file:
            raw = file.read(_LONGEST_FILE + 1)
        if len(raw) > _LONGEST_FILE:
            raise InputError(f"{path}: a list of motifs has at most {_LONGEST_FILE:,} bytes")
        text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except OSError as error:
        raise InputError(f"@{path}: {error.strerror}") from None
    except UnicodeError:
        raise InputError(f"{path}: is not a text file of enzymes and motifs") from None
    text = re.sub(r"#.*", "", "\n".join(text.splitlines())).strip()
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
        if len(word) > LONGEST_MOTIF:
            raise UsageError(f"a motif has at most {LONGEST_MOTIF:,} letters, not {len(word):,}")
        name, site = _VARIANT.sub("", word.lower()), word.upper().replace("U", "T").replace("^", "")
        if name in _enzymes():
            yield from _enzymes()[name]
        elif name in _METHYLASES:
            raise UsageError(
                f"{word!r} is a methylase; to avoid its site, give {_METHYLASES[name]}"
            )
        elif site and set(site) <= set(_LETTERS) and not _lacks_its_numeral(word):
            yield Motif(site)
        else:
            alike = " or ".join(_enzymes()[near][0].enzyme for near in _enzymes_like(name))
            raise UsageError(
                f"{word[:80]!r} is neither a known enzyme nor a motif of the letters {_LETTERS}"
                + (f"; did you mean {alike}?" if alike else "")
            )


def _lacks_its_numeral(word: str) -> bool:
    """Tell whether IUPAC letters are likelier an enzyme's name, as `BamH` and `bsa` are."""
    return bool(_numbered(word.lower())) and not re.fullmatch("[ACGTU]+|[acgtu]+", word)


def _numbered(stem: str) -> list[str]:
    return [stem + numeral for numeral in _NUMERALS if stem + numeral in _enzymes()]


def _enzymes_like(name: str) -> list[str]:
    """Suggest enzymes, first by reading a last digit, `l` or `|` as a Roman numeral."""
    roman = re.sub("[1-8]$", lambda digit: _NUMERALS[int(digit[0]) - 1], name)
    strokes = re.sub("[1l|]+$", lambda found: "i" * len(found[0]), name)
    exact = [guess for guess in (roman, strokes) if guess in _enzymes()]
    return exact[:1] or _numbered(name) or get_close_matches(name[:80], _enzymes(), 1)


@lru_cache(maxsize=2 * MOST_MOTIFS)
def _pattern_of(motif: Motif) -> re.Pattern[str]:
    sites = motif.directions()
    return re.compile("|".join("".join(f"[{BASES_OF[c]}]" for c in site) for site in sites))


@cache
def _enzymes() -> dict[str, list[Motif]]:
    """Load REBASE as Biopython ships it, by names in lower case."""
    from Bio.Restriction.Restriction_Dictionary import rest_dict

    return {
        name.lower(): [Motif(site, name) for site in str(facts["site"]).split("|")]
        for name, facts in rest_dict.items()
    }
