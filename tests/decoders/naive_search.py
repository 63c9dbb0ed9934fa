"""The drift tree and its searches as the papers state them, to check the kernels against."""

import heapq
import math
from functools import cache
from itertools import combinations_with_replacement, product

from tests.naive import read_likelihood


def best_alignment(code, channel, strand, read):
    """The probability of the likeliest way to cut `read` into one piece a section."""
    starts = code.trellis.starts
    words = [strand[first:end] for first, end in zip(starts, starts[1:], strict=False)]

    @cache
    def piece(section, first, end):
        allowed = end - first <= 2 * len(words[section])
        return read_likelihood(words[section], read[first:end], channel) if allowed else 0

    return max(
        math.prod(map(piece, range(len(words)), (0, *cuts), (*cuts, len(read))))
        for cuts in combinations_with_replacement(range(len(read) + 1), len(words) - 1)
    )


class NaiveTree:
    """A node is (metric in bits, inputs, state, positions)."""

    def __init__(self, code, channel, reads, offset, priors):
        self.code, self.channel, self.reads = code, channel, reads
        self.offset, self.priors = offset, priors
        self.root = (0.0, (), 0, (0,) * len(reads))
        self.depth = len(code.trellis.symbol)
        self.uniform = cache(self._uniform)

    def _uniform(self, sent, seen):
        """Equation 4 of Banerjee, Lenz and Wachter-Zeh."""
        if sent == 0 or seen < 0:
            return float(seen == 0)
        ids = self.channel
        emitted = ids.insertion * self.uniform(sent, seen - 1)
        emitted += (ids.copy + ids.substitution) * self.uniform(sent - 1, seen - 1)
        return emitted / ids.alphabet + ids.deletion * self.uniform(sent - 1, seen)

    def successors(self, node):
        metric, inputs, state, positions = node
        next_state, output, starts, symbol = self.code.trellis
        level = len(inputs)
        first, end = starts[level : level + 2]
        found = []
        for value, target in enumerate(next_state[level, state]):
            if target < 0:
                continue
            word = output[level, state, value, : end - first] + self.offset[first:end]
            prior = self.priors[symbol[level], value] if symbol[level] >= 0 else 1
            options = [
                self._drifts(word % self.code.alphabet, self.code.length - end, read, at)
                for read, at in zip(self.reads, positions, strict=True)
            ]
            for choice in product(*options):
                gains, arrivals = zip(*choice, strict=True)
                branch = math.log2(prior) + sum(gains)
                found.append((metric + branch, (*inputs, value), target, arrivals))
        return sorted(found, reverse=True)

    def _drifts(self, word, unsent, read, at):
        before = self.uniform(unsent + len(word), len(read) - at)
        for arrival in range(at, min(at + 2 * len(word), len(read)) + 1):
            weight = read_likelihood(word, read[at:arrival], self.channel)
            weight *= self.uniform(unsent, len(read) - arrival) / before
            if weight > 0:
                yield math.log2(weight), arrival

    def message(self, node):
        return [
            value for value, at in zip(node[1], self.code.trellis.symbol, strict=True) if at >= 0
        ]


def stack(tree):
    """The message, and the number of nodes taken from the stack."""
    waiting, steps = [(0, tree.root)], 0
    while True:
        node, steps = heapq.heappop(waiting)[1], steps + 1
        if len(node[1]) == tree.depth:
            return tree.message(node), steps
        for successor in tree.successors(node):
            heapq.heappush(waiting, (-successor[0], successor))


def fano(tree, step_size):
    """The message, and the number of forward steps. First visits are remembered, not inferred."""
    path, ranks, visited, threshold, steps = [tree.root], [0], set(), 0, 0
    successors = cache(tree.successors)
    while len(path) <= tree.depth:
        ahead = successors(path[-1])[ranks[-1] :]
        if ahead and ahead[0][0] >= threshold:
            if tuple(ranks) not in visited:
                threshold = step_size * math.floor(ahead[0][0] / step_size)
            visited.add(tuple(ranks))
            path, ranks, steps = [*path, ahead[0]], [*ranks, 0], steps + 1
        elif len(path) > 1 and path[-2][0] >= threshold:
            path, ranks = path[:-1], [*ranks[:-2], ranks[-2] + 1]
        else:
            threshold, ranks[-1] = threshold - step_size, 0
    return tree.message(path[-1]), steps
