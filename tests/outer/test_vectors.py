import hashlib
import re
from pathlib import Path

import numpy as np
import pytest

from dnacode.core import splitmix
from dnacode.outer.catalogue import make_outer_code

PAGE = (Path(__file__).parents[2] / "docs" / "format-outer.md").read_text(encoding="utf-8")
VECTORS = re.findall(r"\| (\w+) \| (\d+) \| (\d+) \| (\d+) \| (.*) \| `(\w+)` \| `(\w+)` \|", PAGE)


def test_the_page_has_vectors_for_both_codes():
    assert {vector[0] for vector in VECTORS} == {"ldpc", "polar"}


@pytest.mark.parametrize(("family", "n", "k", "q", "profile", "last", "digest"), VECTORS)
def test_the_published_vectors(family, n, k, q, profile, last, digest):
    profile = tuple(map(int, re.findall(r"\d+", profile)))
    message = (splitmix.stream(0, int(k)) >> np.uint64(32)) % int(q)
    codeword = make_outer_code(family, int(n), int(k), int(q), profile).encode(message[None])[0]
    assert "".join(f"{symbol:x}" for symbol in codeword[-20:]) == last
    assert hashlib.sha256(codeword.tobytes()).hexdigest().startswith(digest)
