"""A second opinion on the search's likeliest messages, from the whole channel model.

The search cannot see the bases that follow, nor afford a read's class. Both matter, but only to
tell apart a few dozen candidates, and those can be scored exactly.
"""

import numpy as np

from dnacode.channel.align import log_odds
from dnacode.channel.tables import Floats, Tables
from dnacode.decoders.beam_search import Found
from dnacode.decoders.beam_state import Doubles, Settings
from dnacode.inner.code import InnerCode, Symbols
from dnacode.jit import kernel
from dnacode.sequences import Bases, Clusters, Reads


def rescore(
    found: Found,
    code: InnerCode,
    tables: Tables,
    settings: Settings,
    clusters: Clusters,
    offsets: Bases,
    priors: Floats,
    exponents: Doubles,
) -> Found:
    """Share out anew the probability that the listed messages hold between them."""
    listed = found.chances > 0
    listed[:, 0] = True
    owners = np.nonzero(listed)[0]
    messages = found.messages[listed]
    strands = code.encode(messages, offsets[owners])
    repeated = clusters.take(owners)
    starts = np.arange(len(strands) + 1) * code.length
    by_class = log_odds(tables, repeated, Reads(strands.ravel(), starts), settings.hazard)
    by_read = np.logaddexp.reduce(by_class + np.log(tables.class_weights), axis=1)
    by_read = np.logaddexp(by_read, np.log(settings.foreign))
    likelihoods, scores = np.zeros(listed.shape), np.full(listed.shape, -np.inf)
    likelihoods[listed] = np.bincount(repeated.owners, by_read, len(owners))
    scores[listed] = np.log(priors[owners[:, None], np.arange(code.num_symbols), messages]).sum(
        axis=1
    )
    scores += exponents[:, None] * likelihoods

    top = scores.max(axis=1)
    chances = np.exp(scores - top[:, None])
    held = np.clip(found.chances.sum(axis=1), 1e-300, 1)
    best_chance = held / chances.sum(axis=1)
    chances *= best_chance[:, None]
    _move_mass(found.marginals, found.messages, found.chances, chances)
    best = np.arange(len(top)), scores.argmax(axis=1)
    # Bayes' rule, read backwards at the best message, gives the likelihood of the reads.
    odds = top + (1 - exponents) * likelihoods[best] - np.log(best_chance)
    return found._replace(
        log_odds=odds, messages=found.messages[best][:, None], chances=best_chance[:, None]
    )


@kernel
def _move_mass(marginals: Doubles, messages: Symbols, old: Doubles, new: Doubles) -> None:
    for cluster in range(len(messages)):
        for rank in range(messages.shape[1]):
            if new[cluster, rank] == old[cluster, rank]:
                continue
            for symbol in range(messages.shape[2]):
                value = messages[cluster, rank, symbol]
                moved = marginals[cluster, symbol, value] - old[cluster, rank]
                marginals[cluster, symbol, value] = max(moved, 0) + new[cluster, rank]
