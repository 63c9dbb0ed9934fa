"""Sequences as people and vendors write them: with labelled ends, spaces and codes."""

import re

_PRIME = "['′’‘ʹ´`]"
_SPACING = re.compile(r"[\s\-‐-―−\ufeff]")
_LABELLED = re.compile(f"(?:([53]){_PRIME})?(.*?)(?:([53]){_PRIME})?")
# IDT's /5Phos/, Eurofins's and Merck's [PHO], and the * of a phosphorothioate bond.
_MODIFICATION = re.compile(r"/[53i][^/]{1,30}/|\[[^\[\]]{1,30}\]|\*")


def split_labels(text: str) -> tuple[str, bool]:
    """Split off the letters as written, and tell whether labels say they run from 3' to 5'.

    >>> split_labels("3'-ACG TTA-5'")
    ('ACGTTA', True)
    """
    labelled = _LABELLED.fullmatch(_SPACING.sub("", text))
    assert labelled
    start, letters, end = labelled.groups()
    if start and start == end:
        raise ValueError(f"has {start}' at both ends")
    return letters, start == "3" or end == "5"


def bare_sequence(text: str) -> str:
    """Strip an oligo from an order sheet of its modifications, and write it 5' to 3'.

    >>> bare_sequence("5'-/5Phos/A*C*G TTA-3'")
    'ACGTTA'
    """
    if text.isalpha():
        return text
    try:
        letters, backwards = split_labels(_MODIFICATION.sub("", text))
    except ValueError:
        return text
    return letters[::-1] if backwards else letters
