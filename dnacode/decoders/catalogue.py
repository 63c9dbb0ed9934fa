"""Decoders by name. Each is imported only when it is asked for."""

from importlib import import_module
from typing import TYPE_CHECKING

from dnacode.errors import UsageError

if TYPE_CHECKING:
    from dnacode.channel.base import Channel
    from dnacode.decoders.base import Decoder
    from dnacode.inner.code import InnerCode

DECODERS = {
    "auto": "auto.AutoDecoder",
    "beam": "beam.decoder.BeamDecoder",
    "separate": "separate.SeparateDecoder",
    "joint": "joint.JointDecoder",
    "trellis-bma": "trellis_bma.TrellisBmaDecoder",
    "bmala": "bmala.BmalaDecoder",
    "msa": "msa.MsaDecoder",
    "viterbi": "sequential.viterbi.ViterbiDecoder",
    "fano": "sequential.fano.FanoDecoder",
    "stack": "sequential.stack.StackDecoder",
    "bistack": "sequential.stack.BidirectionalStackDecoder",
}


def make_decoder(name: str, code: "InnerCode", channel: "Channel", **options: object) -> "Decoder":
    """The decoder that `--decoder name` names; `options` go to its constructor."""
    if name not in DECODERS:
        raise UsageError(f"unknown decoder {name!r}; choose from {', '.join(DECODERS)}")
    module, _, class_name = DECODERS[name].rpartition(".")
    decoder_class = getattr(import_module(f"dnacode.decoders.{module}"), class_name)
    return decoder_class(code, channel, **options)
