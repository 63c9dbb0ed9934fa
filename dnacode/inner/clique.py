"""Designing codebooks as cliques of words that are far apart (Maarouf et al., V-A)."""

from collections.abc import Iterator

import numpy as np
from rapidfuzz.distance import Indel, Levenshtein
from rapidfuzz.process import cdist

from dnacode.core import splitmix
from dnacode.core.sequences import Bases
from dnacode.errors import UsageError
from dnacode.inner.codebooks import all_words

MAX_WORDS = 4096


class WordGraph:
    """All words of one width, joined where they are at least `distance` apart.

    The distance counts insertions and deletions, and `substitutions` too if that is set.
    """

    def __init__(
        self, width: int, distance: int, alphabet: int = 4, substitutions: bool = False
    ) -> None:
        if not 1 <= width <= 12 or alphabet**width > MAX_WORDS:
            raise UsageError(f"the clique search takes 2 to {MAX_WORDS} candidate words")
        self.words = all_words(width, alphabet)
        texts = [word.tobytes() for word in self.words]
        scorer = Levenshtein.distance if substitutions else Indel.distance
        self.joined = cdist(texts, texts, scorer=scorer, dtype=np.uint8) >= max(distance, 1)

    def complete(
        self, kept: list[int], candidates: list[int], size: int, max_steps: int = 20_000
    ) -> list[int] | None:
        """Grow `kept` to a clique of `size` by branch and bound, early `candidates` first.

        Words are numbers in dictionary order. None if there is no clique, or steps run out.
        """
        if self.joined[np.ix_(kept, kept)].sum() < len(kept) * (len(kept) - 1):
            return None
        usable = [word for word in candidates if self.joined[word, kept].all()]
        rows = np.packbits(self.joined[np.ix_(usable, usable)], axis=1, bitorder="little")
        neighbours = [int.from_bytes(row.tobytes(), "little") for row in rows]
        steps = iter(range(max_steps))
        found = _grow(neighbours, (1 << len(usable)) - 1, size - len(kept), steps)
        return None if found is None else sorted(kept + [usable[vertex] for vertex in found])


def design_codebooks(
    count: int = 4,
    size: int = 16,
    width: int = 4,
    distance: int = 4,
    alphabet: int = 4,
    *,
    substitutions: bool = False,
    seed: int = 0,
    attempts: int = 8,
) -> Bases:
    """Design codebooks, (book, symbol, base), that share few words (Maarouf et al., V-A).

    Args:
        count: Codebooks.
        size: Words in each.
        width: Letters in a word.
        distance: The least between two words of a codebook, in insertions and deletions.
        alphabet: 2 or 4 letters.
        substitutions: Count a substitution as one edit, and not as two.
        seed: Orders the searches.
        attempts: Searches for each codebook; the one that shares the fewest words is kept.

    >>> design_codebooks().shape
    (4, 16, 4)
    """
    if alphabet not in (2, 4) or min(count, size, distance, attempts) < 1 or not 0 <= seed < 2**63:
        raise UsageError(
            "the alphabet has 2 or 4 letters; count, size, distance and attempts must be 1 or "
            "more; and the seed is from 0 to below 2**63"
        )
    graph = WordGraph(width, distance, alphabet, substitutions)
    uses = np.zeros(len(graph.words), np.int64)
    crowding = (~graph.joined).sum(axis=1)
    books = []
    for book in range(count):
        cliques = []
        for attempt in range(attempts):
            noise = splitmix.stream(seed + book * attempts + attempt, len(uses)) % np.uint64(8)
            order = np.lexsort((crowding + noise.astype(np.int64), uses)).tolist()
            cliques.append(graph.complete([], order, size))
        if not any(cliques):
            raise UsageError(f"found no {size} words of {width} letters at distance {distance}")
        books.append(min(filter(None, cliques), key=lambda clique: uses[clique].sum()))
        uses[books[-1]] += 1
    return graph.words[books]


def _grow(
    neighbours: list[int], candidates: int, wanted: int, steps: Iterator[int]
) -> list[int] | None:
    """Search `candidates` for a clique of `wanted` vertices by branch and bound.

    Sets of vertices are the bits of an integer.
    """
    if wanted <= 0:
        return []
    while _needs_colours(neighbours, candidates, wanted) and next(steps, None) is not None:
        vertex = _lowest(candidates)
        candidates ^= 1 << vertex
        rest = _grow(neighbours, candidates & neighbours[vertex], wanted - 1, steps)
        if rest is not None:
            return [vertex, *rest]
    return None


def _needs_colours(neighbours: list[int], uncoloured: int, count: int) -> bool:
    """Tell whether a greedy colouring of the vertices takes at least `count` colours.

    A clique takes a colour for each vertex, so a greedy colouring bounds its size.
    """
    for _ in range(count - 1):
        free = uncoloured
        while free:
            vertex = _lowest(free)
            uncoloured ^= 1 << vertex
            free &= ~(neighbours[vertex] | 1 << vertex)
    return uncoloured != 0


def _lowest(vertices: int) -> int:
    return (vertices & -vertices).bit_length() - 1
