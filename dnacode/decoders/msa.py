"""Align the reads, take their consensus, and decode that (Maarouf et al., VII-D)."""

from importlib import import_module
from itertools import pairwise
from types import ModuleType

from dnacode.channel.base import Channel
from dnacode.decoders.consensus import ConsensusDecoder
from dnacode.errors import UsageError
from dnacode.inner.code import InnerCode
from dnacode.sequences import Clusters, Reads

# abPOA's table is quadratic in the length, and it ends the process if memory runs out.
MAX_LENGTH = 5_000


class MsaDecoder(ConsensusDecoder):
    """The aligner is abPOA with its defaults, where the paper has T-Coffee."""

    def __init__(self, code: InnerCode, channel: Channel, max_reads: int | None = 128) -> None:
        _abpoa()
        if code.length > MAX_LENGTH:
            raise UsageError(f"the msa decoder aligns up to {MAX_LENGTH} bases, not {code.length}")
        super().__init__(code, channel, max_reads)

    def consensus(self, clusters: Clusters) -> Reads:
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
            "or install dnacode with its `msa` extra"
        ) from error
