"""Align the reads, take their consensus, and decode that (Maarouf et al., VII-D)."""

from importlib import import_module
from itertools import pairwise
from types import ModuleType
from typing import Literal

from dnacode.channel.base import Channel
from dnacode.core.sequences import Clusters, Reads
from dnacode.decoders.consensus import ConsensusDecoder
from dnacode.decoders.tcoffee import majority
from dnacode.errors import UsageError
from dnacode.inner.code import InnerCode

Aligner = Literal["abpoa", "t-coffee"]

# Both keep tables that are quadratic in the length, and abPOA ends the process if memory runs out.
MAX_LENGTHS = {"abpoa": 5_000, "t-coffee": 2_000}
_MOST_FOR_T_COFFEE = 32  # reads; its time is cubic in their number


class MsaDecoder(ConsensusDecoder):
    """The `aligner` is abPOA with its defaults, or T-Coffee with the paper's scores."""

    def __init__(
        self,
        code: InnerCode,
        channel: Channel,
        max_reads: int | None = 128,
        rescale: bool = True,
        aligner: Aligner = "abpoa",
    ) -> None:
        if aligner not in MAX_LENGTHS:
            raise UsageError(f"the aligner is {' or '.join(MAX_LENGTHS)}, not {aligner!r}")
        if aligner == "abpoa":
            _abpoa()
        if code.length > (most := MAX_LENGTHS[aligner]):
            raise UsageError(f"the msa decoder aligns up to {most} bases, not {code.length}")
        super().__init__(code, channel, max_reads, rescale)
        self.aligner = aligner

    def consensus(self, clusters: Clusters) -> Reads:
        if self.aligner == "t-coffee":
            groups = (clusters[index][:_MOST_FOR_T_COFFEE] for index in range(len(clusters)))
            return Reads.from_arrays(map(majority, groups))
        aligner, texts, merged = _abpoa().msa_aligner(), clusters.reads.texts(), []
        for first, end in pairwise(clusters.starts.tolist()):
            reads = [text for text in texts[first:end] if text]
            found = aligner.msa(reads, out_cons=True, out_msa=False).cons_seq if reads else []
            merged.append(found[0] if found else "")
        return Reads.from_texts(merged)


def _abpoa() -> ModuleType:
    try:
        return import_module("pyabpoa")
    except ImportError as error:
        raise UsageError(
            "the msa decoder needs pyabpoa: install it with `pip install pyabpoa`, "
            "or install dnacode with its `msa` extra; msa:paper needs neither"
        ) from error
