"""Pools as other codecs write them, whose strands share bases, and untidy runs of those."""

from functools import partial

from tests.faults import JUNK, Faults, faulty_reads
from tests.libraries import Library, turned

HEAD, TAIL = "GTTCAGAGTTCTACAGTCCG", "CTTAGCACTCGAGAATTCCA"


def _shared_word(draw, inserts):
    word, at = draw.bases(draw.rng.randint(7, 16)), draw.rng.randint(6, 90)
    return [text[:at] + word + text[at + len(word) :] for text in inserts]


def _rare_word(draw, inserts):
    word = draw.bases(draw.rng.randint(10, 14))
    places = [draw.rng.randrange(5, 95) for _ in range(len(inserts) // 12)]
    some = [t[:at] + word + t[at + len(word) :] for t, at in zip(inserts, places, strict=False)]
    return some + inserts[len(some) :]


def _two_words(draw, inserts):
    return _shared_word(draw, _shared_word(draw, inserts))


def _padding(draw, inserts, share=0.25):
    unit = draw.rng.choice(["A", "AC", "ACGT"])
    cuts = [draw.rng.randint(80, 104) for _ in range(int(share * len(inserts)))]
    some = [(t[:at] + unit * 110)[:110] for t, at in zip(inserts, cuts, strict=False)]
    return some + inserts[len(some) :]


def _index(_, inserts):
    digits = lambda n: "".join("ACGT"[n >> 2 * place & 3] for place in range(5, -1, -1))  # noqa: E731
    return [digits(number * 13) + text[6:] for number, text in enumerate(inserts)]


def tiled(draw, inserts):
    """As in Goldman et al. (2013): every 25 bases start a strand, and every other one is turned."""
    text = draw.bases(25 * len(inserts) + 75)
    parts = [text[25 * at : 25 * at + 100] for at in range(len(inserts))]
    return [(turned(p) if at % 2 else p) + draw.bases(10) for at, p in enumerate(parts)]


SHARING = {
    "nothing": lambda _, inserts: inserts,
    "a word": _shared_word,
    "a rare word": _rare_word,
    "padding": _padding,
    "an index": _index,
    "tiles": tiled,
    "two words": _two_words,
    "mostly padding": partial(_padding, share=0.7),
}


def foreign_run(seed):
    """Give what was drawn, the inserts, and their reads."""
    draw = Library([], "illumina", 0, seed=seed)
    rng, kind = draw.rng, list(SHARING)[seed % len(SHARING)]
    inserts = SHARING[kind](draw, [draw.bases(110) for _ in range(200)])
    flanked = rng.random() < 0.6
    if not flanked and "padding" not in kind and rng.random() < 0.5:
        ending = draw.bases(rng.randint(2, 5))
        inserts, kind = [text + ending for text in inserts], f"{kind} and an ending"
    junk = rng.choice(JUNK if flanked else ["poly-G", "amplicon"])
    faults = Faults(
        errors=rng.choice(["illumina", "illumina", "nanopore"]),
        both_ways=rng.random() < 0.4,
        junk=junk,
        junk_share=rng.choice([0, 0.4, 0.9]),
        truncated=rng.choice([0, 0, 0.3]) * flanked,
        seed=seed,
    )
    oligos = [HEAD + text + TAIL for text in inserts] if flanked else inserts
    return (kind, flanked, *faults), inserts, faulty_reads(oligos, faults, 14, 20 * flanked, seed)
