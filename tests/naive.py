"""Slow, plain versions of the channel and of exact decoding, to check kernels against."""

from functools import cache
from itertools import product

import numpy as np

from dnacode.channel.base import CALM, COPY, DELETE, ERRED, INSERT, SUBSTITUTE


def read_likelihood(strand, read, channel, max_insertions=np.inf):
    """P(read | strand), summed over every sequence of channel events."""
    events, substitutes = channel.bursts()
    alphabet = len(substitutes)

    @cache
    def rest(sent, seen, state, run=0):
        if sent == len(strand):
            return float(seen == len(read))
        total = events[state, DELETE] * rest(sent + 1, seen, ERRED)
        if seen < len(read):
            if run < max_insertions:
                longer = run + 1 if max_insertions < np.inf else 0
                total += events[state, INSERT] / alphabet * rest(sent, seen + 1, ERRED, longer)
            if read[seen] == strand[sent]:
                total += events[state, COPY] * rest(sent + 1, seen + 1, CALM)
            else:
                swap = events[state, SUBSTITUTE] * substitutes[strand[sent], read[seen]]
                total += swap * rest(sent + 1, seen + 1, ERRED)
        return total

    return rest(0, 0, CALM)


def enumerate_messages(code, channel, reads, offset=None, priors=None, **limits):
    """Every message, and its joint probability with the reads."""
    values = product(range(code.symbol_size), repeat=code.num_symbols)
    messages = np.array(list(values), np.uint8)
    if priors is None:
        priors = np.full((code.num_symbols, code.symbol_size), 1 / code.symbol_size)
    joint = priors[np.arange(code.num_symbols), messages].astype(float).prod(axis=1)
    for index, strand in enumerate(code.encode(messages, offset)):
        for read in reads:
            joint[index] *= read_likelihood(strand, read, channel, **limits)
    return messages, joint


def exact_posteriors(code, channel, reads, offset=None, priors=None, **limits):
    """Symbol probabilities and ln P(reads), by enumeration."""
    messages, joint = enumerate_messages(code, channel, reads, offset, priors, **limits)
    marginals = [np.bincount(column, joint, code.symbol_size) for column in messages.T]
    return np.array(marginals) / joint.sum(), np.log(joint.sum())
