"""Reads that show only part of a strand, against a sum over every message and path."""

from functools import cache
from itertools import product

import numpy as np
import pytest

from dnacode import Clusters, IdsChannel, make_decoder, make_inner_code
from dnacode.core.sequences import UNKNOWN, to_text

CHANNEL = IdsChannel(0.02, 0.03, 0.04)


def open_odds(strand, read, as_sent):
    """Past its end the read is unknown bases, and what is left of it is random ones.

    An unknown base is any of the four, or else `as_sent`, which is how the beam takes it.
    """

    @cache
    def odds(sent, used):
        if sent == len(strand):
            return 1.0
        if used > sent + 5:
            return 0.0
        letter = read[used] if used < len(read) else UNKNOWN
        emitted = 4 * CHANNEL.copy if letter == strand[sent] else 4 * CHANNEL.substitution / 3
        inserted = CHANNEL.insertion
        if letter == UNKNOWN:
            emitted = CHANNEL.copy + CHANNEL.substitution * (not as_sent)
            inserted /= 4 if as_sent else 1
        total = emitted * odds(sent + 1, used + 1) + CHANNEL.deletion * odds(sent + 1, used)
        return total + inserted * odds(sent, used + 1)

    return odds(0, 0)


@pytest.mark.parametrize(("name", "options"), [("separate", {}), ("beam", {"width": 256})])
@pytest.mark.parametrize("text", ["GATTACA", "GAT", "NNTAC"])
def test_an_open_end_sums_over_where_the_strand_stops(name, options, text):
    code = make_inner_code("pilot:1", 5)
    reads = Clusters.from_texts([[text]]).reads.with_open_ends()
    messages = np.array(list(product(range(4), repeat=4)), np.uint8)
    strands, read = code.encode(messages).tolist(), reads.bases.tolist()
    weights = np.array([open_odds(strand, read, name == "beam") for strand in strands])
    wanted = np.einsum("m,msv->sv", weights / weights.sum(), np.eye(4)[messages])
    found = make_decoder(name, code, CHANNEL, **options).decode(Clusters(reads, np.array([0, 1])))
    first = text.count("N") * (name == "beam")  # it gives unread bases their priors
    assert found.probabilities[0, first:] == pytest.approx(wanted[first:], abs=2e-3)


@pytest.mark.parametrize("name", ["separate", "beam", "auto"])
def test_bases_that_no_read_covers_get_their_priors_back(name):
    rng, code = np.random.default_rng(0), make_inner_code("none", 100)
    strand = rng.integers(0, 4, 100, np.uint8)
    text, priors = to_text(strand), rng.dirichlet([2] * 4, (1, 100)).astype(np.float32)
    clusters = Clusters.from_texts([[text[:40] + "N" * 60, "N" * 70 + text[70:]] * 2])
    found = make_decoder(name, code, IdsChannel(1e-4, 1e-4, 3e-3)).decode(clusters, priors=priors)
    assert found.probabilities[0, 42:68] == pytest.approx(priors[0, 42:68], abs=2e-3)
    read = np.r_[:40, 70:100]
    assert (found.messages[0, read] == strand[read]).all()
