"""A second opinion on the search's likeliest messages, from the whole channel model.

The search cannot see the bases that follow, nor afford a read's class. Both matter, but only to
tell apart a few dozen candidates, and those can be scored exactly.
"""

import numpy as np

from dnacode.channel.align import log_odds
from dnacode.channel.tables import Floats, Tables
from dnacode.core.jit import kernel
from dnacode.core.sequences import Bases, Clusters, Indices, Reads, reverse_complement
from dnacode.decoders.beam.search import Hypotheses
from dnacode.decoders.beam.state import Doubles, Settings
from dnacode.inner.code import InnerCode, Symbols

_CLOSE, _UNLIKELY_CLASS = 5.0, 4.0  # nats behind the best


def rescore(
    found: Hypotheses,
    code: InnerCode,
    tables: Tables,
    settings: Settings,
    clusters: Clusters,
    offsets: Bases,
    priors: Floats,
    exponents: Doubles,
) -> Hypotheses:
    """Share out anew the probability that the listed messages hold between them."""
    listed = found.chances > 0
    listed[:, 0] = True
    owners = np.nonzero(listed)[0]
    messages = found.messages[listed]
    strands = code.encode(messages, offsets[owners])
    symbol_priors = priors[owners[:, None], np.arange(code.num_symbols), messages]
    log_priors = np.log(symbol_priors).sum(axis=1, dtype=np.float64)
    likelihoods, scores = np.zeros(listed.shape), np.full(listed.shape, -np.inf)
    likelihoods[listed] = _likelihoods(tables, settings, clusters, strands, owners)
    scores[listed] = log_priors + exponents[owners] * likelihoods[listed]

    # Read from the other end, the model makes other mistakes: the two views average well.
    close = scores > scores.max(axis=1, keepdims=True) - _CLOSE
    close &= (np.bincount(clusters.owners, clusters.reads.open_ended, len(close)) == 0)[:, None]
    close &= close.sum(axis=1, keepdims=True) > 1
    if tables.has_context and close.any():
        turned = clusters.take(np.arange(len(clusters)), flip=np.ones(len(clusters), bool))
        rivals = reverse_complement(strands[close[listed]])
        change = np.zeros(listed.shape)
        change[close] = _likelihoods(tables, settings, turned, rivals, np.nonzero(close)[0])
        change[close] -= likelihoods[close]
        change -= np.take_along_axis(change, scores.argmax(axis=1)[:, None], axis=1) * close
        scores += exponents[:, None] * change / 2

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


def _likelihoods(
    tables: Tables, settings: Settings, clusters: Clusters, strands: Bases, owners: Indices
) -> Doubles:
    """Compute the log odds of each strand's cluster.

    Its first strand narrows down the reads' classes.
    """
    log_weights, stray = np.log(tables.class_weights), np.log(settings.contaminant)
    opens = np.diff(owners, prepend=-1) > 0
    firsts, others = np.flatnonzero(opens), np.flatnonzero(~opens)
    spellings = strands[others].view(f"V{strands.shape[1]}")[:, 0]
    others = others[np.lexsort((spellings, owners[others]))]
    clusters = clusters.take(owners[firsts])
    rivals = np.diff([*firsts, len(owners)]) - 1
    first = log_odds(tables, clusters, Reads.from_rows(strands[firsts]), settings.hazard)
    likely = first >= first.max(axis=1, keepdims=True) - _UNLIKELY_CLASS
    rest = log_odds(
        tables, clusters, Reads.from_rows(strands[others]), settings.hazard, rivals, likely
    )
    by_class = np.concatenate([np.where(likely, first, -np.inf), rest]) + log_weights
    by_read = np.logaddexp.reduce(by_class, axis=1, initial=stray)
    sizes = np.concatenate([clusters.sizes, np.repeat(clusters.sizes, rivals)])
    scored = np.repeat(np.concatenate([firsts, others]), sizes)
    return np.bincount(scored, by_read, len(strands)).astype(np.float64)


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
