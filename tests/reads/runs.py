"""Small simulated sequencing runs, as text."""

import numpy as np

from dnacode.channel.base import IdsChannel
from dnacode.channel.transmit import transmit
from dnacode.core.sequences import reverse_complement, to_bases, to_text
from dnacode.reads.primers import Primers

PRIMERS = Primers("ATAATTGGCTCCTGCTTGCA", "AATGTAGGCGGAAAGTGCAA")
OTHER_PRIMERS = Primers("CTGGCTCCTCTGTATGTTGGAGAAT", "CCTATATGTACCTCTATCGTAAGTC")
NEXTERA = Primers("TCGTCGGCAGCGTCAGATGTGTATAAGAGACAG", "CTGTCTCTTATACACATCTCCGAGCCCACGAGAC")
ADAPTERS = ("AATGTACTTCGTTCAGTTACGTATTGCT", "GCAATACGTAACTGAACGAAGT")
TAG = "CAGTCGTAACTGGATC"


def turn(text):
    return to_text(reverse_complement(to_bases(text)))


def random_texts(rng, count, length):
    return [to_text(row) for row in rng.integers(0, 4, (count, length), np.uint8)]


def flanked(inserts, primers):
    return [primers.head + insert + primers.tail for insert in inserts] if primers else inserts


def misread(rng, strands, errors):
    channel = IdsChannel(*[errors / 3] * 3)
    return transmit(np.array([to_bases(text) for text in strands]), channel, 1, rng).reads.texts()


def sequence(rng, strands, count, errors, adapters=False, both_ways=True):
    """`count` reads of strands drawn at random, and which strand each is of."""
    owners = rng.integers(len(strands), size=count)
    texts = [
        turn(strands[at]) if both_ways and rng.random() < 0.5 else strands[at] for at in owners
    ]
    texts = misread(rng, texts, errors)
    if adapters:
        befores, afters = (misread(rng, [adapter] * count, errors) for adapter in ADAPTERS)
        texts = [
            before[rng.integers(10) :] + text + after[: rng.integers(23)]
            for before, text, after in zip(befores, texts, afters, strict=True)
        ]
    return texts, owners
