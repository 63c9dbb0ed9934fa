"""What a researcher would write: it uses only the public names."""

import numpy as np

import dnacode


def running_sum(length, alphabet, every=11):
    state, symbol = np.indices((alphabet, alphabet))
    send = (state + symbol) % alphabet, symbol[:, :, None]
    check = np.zeros((alphabet, 1), int), state[:, :1, None]
    sections = [check if place % every == every - 1 else send for place in range(length)]
    return dnacode.InnerCode.from_sections("running sum", sections, alphabet)


class TwoReads(dnacode.Decoder):
    def __init__(self, code, channel, most: int = 2):
        super().__init__(code, channel)
        self.inner, self.most = dnacode.make_decoder("auto", code, channel), most

    def _decode(self, clusters, offsets, priors):
        return self.inner.decode(clusters.first(self.most), offsets, priors)


class FirstRead:
    """No code, and no offsets."""

    def __init__(self, length, alphabet):
        self.num_symbols, self.seen = length, []

    def encode(self, messages):
        return messages

    def decode(self, clusters):
        self.seen += clusters.reads.texts()
        return [np.resize(reads[0], self.num_symbols) for reads in clusters]


class WithOffsets(FirstRead):
    def decode(self, clusters, offsets):
        symbols = (np.array(super().decode(clusters)) - offsets) % 4
        return 0.01 + 0.96 * np.eye(4)[symbols]


class NoRepeats(FirstRead):
    symbol_size = 2

    def encode(self, messages):
        return np.cumsum(messages + 1, axis=1) % 4

    def decode(self, clusters):
        steps = (np.diff(reads[0].astype(int), prepend=0) % 4 for reads in clusters)
        return [np.resize(step == 2, self.num_symbols) for step in steps]


class LosesTheFirstBase:
    def independent(self):
        return dnacode.IdsChannel(0.001, 0.02, 0.001)

    def bursts(self):
        return self.independent().bursts()

    def read(self, strand, rng):
        return strand[1:]
