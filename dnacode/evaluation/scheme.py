"""The simulated set-up that `curve` and `design` share."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any
from zlib import crc32

import numpy as np

from dnacode.channel.base import Channel, IdsChannel
from dnacode.decoders.base import Decoder
from dnacode.decoders.catalogue import make_decoder
from dnacode.errors import UsageError
from dnacode.evaluation.concatenated import Link
from dnacode.inner.catalogue import make_inner_code
from dnacode.inner.code import InnerCode

MOST_READS = 10_000


@dataclass(frozen=True)
class Scheme:
    """An inner code and its decoder on the papers' channel, with the noise left open.

    The noise is the probability of a deletion, and equally of an insertion (Maarouf et al., II-A).

    Args:
        length: Letters in a strand, a code's tail included.
        inner: A name as for `--inner`, or an `InnerCode`.
        decoder: A name as for `--decoder`, or what makes a `Decoder` from a code and a channel,
            such as its class.
        alphabet: 2 or 4 letters.
        substitutions: Their probability, given that a letter is transmitted.
        insertions: Their probability, if it is not to follow the noise.
        field_size: Of the outer code; by default, as large as an inner symbol.
        offset: Add a random sequence to each strand; by default, to all but those of `tvc1`.

    >>> Scheme(960, "tvc2", "joint").link(noise=0.1, reads=2).length
    240
    """

    length: int
    inner: str | InnerCode = "none"
    decoder: str | Callable[[InnerCode, Channel], Decoder] = "auto"
    alphabet: int = 4
    substitutions: float = 0.0
    insertions: float | None = None
    field_size: int | None = None
    offset: bool | None = None

    @cached_property
    def code(self) -> InnerCode:
        if isinstance(self.inner, str):
            return make_inner_code(self.inner, self.length, self.alphabet)
        if (self.inner.length, self.inner.alphabet) != (self.length, self.alphabet):
            raise UsageError(
                f"{self.inner.name} has length {self.inner.length} and {self.inner.alphabet} "
                f"letters, not {self.length} and {self.alphabet}"
            )
        return self.inner

    def channel(self, noise: float) -> IdsChannel:
        insertion = noise if self.insertions is None else self.insertions
        if not (noise >= 0 and insertion >= 0 and noise + insertion < 1):
            raise UsageError(
                f"insertions of {insertion:g} and deletions of {noise:g} must not be negative, "
                "and must sum to below 1"
            )
        if not 0 <= self.substitutions < 1:
            raise UsageError(f"substitutions must be from 0 to below 1, not {self.substitutions}")
        return IdsChannel.conditional(insertion, noise, self.substitutions, self.alphabet)

    def link(self, noise: float, reads: int = 1) -> Link:
        """What an outer code sees at this noise."""
        if not 1 <= reads <= MOST_READS:
            raise UsageError(f"each number of reads must be from 1 to {MOST_READS:,}, not {reads}")
        code, channel = self.code, self.channel(noise)
        if isinstance(self.decoder, str):
            decoder = make_decoder(self.decoder, code, channel)
        else:
            decoder = self.decoder(code, channel)
        offset = code.name != "tvc1" if self.offset is None else self.offset
        return Link(decoder, self.field_size or code.symbol_size, reads, offset)

    def to_json(self) -> dict[str, Any]:
        return {each.name: described(getattr(self, each.name)) for each in fields(self)}


def described(setting: Any) -> Any:
    """A setting as JSON holds it: an object of the user's is given by its name."""
    if isinstance(setting, np.generic):
        return setting.item()
    if setting is None or isinstance(setting, str | int | float):
        return setting
    return getattr(setting, "name", getattr(setting, "__name__", type(setting).__name__))


def stream(seed: int, purpose: str, noise: float, *numbers: int) -> np.random.Generator:
    """Random numbers that depend on these alone: not on threads, decoders or other points."""
    if seed < 0:
        raise UsageError(f"the seed must not be negative, not {seed}")
    return np.random.default_rng([seed, crc32(f"{purpose} {noise:.12g}".encode()), *numbers])
