"""The simulated set-up that `curve` and `design` share."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any
from zlib import crc32

import numpy as np

from dnacode.channel.base import Channel, IdsChannel
from dnacode.core.arguments import check_fields
from dnacode.core.plugins import name_for
from dnacode.decoders.base import Decoder
from dnacode.decoders.catalogue import DecoderSpec, make_decoder
from dnacode.errors import UsageError
from dnacode.evaluation.concatenated import Link
from dnacode.inner.black_box import BlackBoxCode
from dnacode.inner.catalogue import InnerSpec, make_inner_code
from dnacode.inner.code import InnerCode
from dnacode.qc.profile import RunProfile

MOST_READS = 10_000


@dataclass(frozen=True)
class Scheme:
    """An inner code and its decoder on the papers' channel, with the noise left open.

    The noise is the probability of a deletion, and equally of an insertion (Maarouf et al., II-A).

    Args:
        length: Letters in a strand, a code's tail included.
        inner: A name or an object, as for `make_inner_code`.
        decoder: The same, as for `make_decoder`. A `Decoder` that is already made brings its code.
        alphabet: 2 or 4 letters.
        substitutions: Their probability, given that a letter is transmitted.
        insertions: Their probability, if it is not to follow the noise.
        field_size: Of the outer code; by default, as large as an inner symbol.
        offset: Add a random sequence to each strand; by default, to all but those of `tvc1`.

    >>> Scheme(960, "tvc2", "joint").link(noise=0.1, reads=2).length
    240
    """

    length: int
    inner: InnerSpec = "none"
    decoder: DecoderSpec = "auto"
    alphabet: int = 4
    substitutions: float = 0.0
    insertions: float | None = None
    field_size: int | None = None
    offset: bool | None = None

    def __post_init__(self) -> None:
        check_fields(self)
        check_parts(self.inner, self.decoder)

    @cached_property
    def code(self) -> InnerCode:
        return code_for(self.inner, self.decoder, self.length, self.alphabet)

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
        """Build the link that an outer code sees at this noise."""
        return self.link_through(self.channel(noise), reads)

    def link_through(self, source: Channel | RunProfile, reads: int = 1) -> Link:
        """Build the link that an outer code sees through any channel, or a profile's run."""
        if not 1 <= reads <= MOST_READS:
            raise UsageError(f"each number of reads must be from 1 to {MOST_READS:,}, not {reads}")
        code = self.code
        channel = source.channel() if isinstance(source, RunProfile) else source
        decoder = make_decoder(self.decoder, code, channel)
        offset = code.name != "tvc1" and code.takes_offsets if self.offset is None else self.offset
        if offset and not code.takes_offsets:
            raise UsageError(f"{code.name} takes no offset: its decode has no parameter `offsets`")
        return Link(decoder, self.field_size or code.symbol_size, reads, offset, source)

    def to_json(self) -> dict[str, Any]:
        return {each.name: described(getattr(self, each.name)) for each in fields(self)}


def check_parts(inner: object, decoder: object) -> None:
    if not (isinstance(inner, str | InnerCode | BlackBoxCode) or callable(inner)):
        raise TypeError(
            "inner must be a name, an InnerCode, a BlackBoxCode (num_symbols, encode, decode), "
            f"or a function of the length and the alphabet, not {type(inner).__name__}"
        )
    if not (isinstance(decoder, str | Decoder) or callable(decoder)):
        raise TypeError(f"decoder must be a name, a Decoder or its class, not {name_for(decoder)}")


def code_for(inner: InnerSpec, decoder: DecoderSpec, length: int, alphabet: int = 4) -> InnerCode:
    """Make the inner code. If none is named, a decoder that is already made has its own."""
    if isinstance(decoder, Decoder) and inner == "none":
        inner = decoder.code
    return make_inner_code(inner, length, alphabet)


def described(setting: Any) -> Any:
    """Convert a setting for JSON, giving an object of the user's by its name."""
    if isinstance(setting, np.generic):
        return setting.item()
    if setting is None or isinstance(setting, str | int | float):
        return setting
    return name_for(setting)


def stream(seed: int, purpose: str, noise: float, *numbers: int) -> np.random.Generator:
    """Seed a generator from these alone, and not from threads, decoders or other points."""
    if seed < 0:
        raise UsageError(f"the seed must not be negative, not {seed}")
    return np.random.default_rng([seed, crc32(f"{purpose} {noise:.12g}".encode()), *numbers])
