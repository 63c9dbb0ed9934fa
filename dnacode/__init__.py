"""Store files in DNA: encode to strands, decode from a sequencer's reads.

The names here are the public interface (docs/python.md). Each is imported on first use, so that
importing the package does not load the compiler.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from dnacode.errors import DnacodeError, InputError, RecoveryError, UsageError
from dnacode.version import __version__

if TYPE_CHECKING:
    from dnacode.channel.base import IdsChannel
    from dnacode.channel.catalogue import load_channel
    from dnacode.channel.transmit import transmit
    from dnacode.cluster import cluster_files
    from dnacode.decode import NotRecoveredError, decode_reads
    from dnacode.decoders.base import Decoder, Posteriors
    from dnacode.decoders.catalogue import make_decoder
    from dnacode.encode import encode_file
    from dnacode.evaluation.dataset import load_dataset
    from dnacode.evaluation.experiment import evaluate_dataset
    from dnacode.evaluation.results import Experiment
    from dnacode.inner.catalogue import make_inner_code
    from dnacode.inner.code import InnerCode
    from dnacode.outer.base import OuterCode
    from dnacode.outer.catalogue import make_outer_code
    from dnacode.reconstruct import reconstruct_clusters, reconstruct_file
    from dnacode.sequences import Clusters, Reads
    from dnacode.simulate import Sequencing, simulate_file
    from dnacode.train import train_file

_HOMES = {
    "channel.base": ["IdsChannel"],
    "channel.catalogue": ["load_channel"],
    "channel.transmit": ["transmit"],
    "cluster": ["cluster_files"],
    "decode": ["NotRecoveredError", "decode_reads"],
    "decoders.base": ["Decoder", "Posteriors"],
    "decoders.catalogue": ["make_decoder"],
    "encode": ["encode_file"],
    "evaluation.dataset": ["load_dataset"],
    "evaluation.experiment": ["evaluate_dataset"],
    "evaluation.results": ["Experiment"],
    "inner.catalogue": ["make_inner_code"],
    "inner.code": ["InnerCode"],
    "outer.base": ["OuterCode"],
    "outer.catalogue": ["make_outer_code"],
    "reconstruct": ["reconstruct_clusters", "reconstruct_file"],
    "sequences": ["Clusters", "Reads"],
    "simulate": ["Sequencing", "simulate_file"],
    "train": ["train_file"],
}

__all__ = [
    "Clusters",
    "Decoder",
    "DnacodeError",
    "Experiment",
    "IdsChannel",
    "InnerCode",
    "InputError",
    "NotRecoveredError",
    "OuterCode",
    "Posteriors",
    "Reads",
    "RecoveryError",
    "Sequencing",
    "UsageError",
    "__version__",
    "cluster_files",
    "decode_reads",
    "encode_file",
    "evaluate_dataset",
    "load_channel",
    "load_dataset",
    "make_decoder",
    "make_inner_code",
    "make_outer_code",
    "reconstruct_clusters",
    "reconstruct_file",
    "simulate_file",
    "train_file",
    "transmit",
]


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"dnacode.{module}"), name)
    raise AttributeError(f"module 'dnacode' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
