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
    from dnacode.channel.fit import fit_channel
    from dnacode.channel.molecules import Synthesis
    from dnacode.channel.sample import sample_reads
    from dnacode.channel.transmit import transmit
    from dnacode.check import qc_reads
    from dnacode.cluster import cluster_files
    from dnacode.compile import compile_kernels
    from dnacode.conversions import as_reads, to_records
    from dnacode.decode import NotRecoveredError, decode_reads
    from dnacode.decoders.base import Decoder, Posteriors
    from dnacode.decoders.betas import Betas
    from dnacode.decoders.catalogue import decoder_options, make_decoder
    from dnacode.encode import OrderSummary, encode_file, encode_separately
    from dnacode.evaluation.beta_tuning import tune_betas
    from dnacode.evaluation.comparison import Comparison, compare_curves, compare_experiments
    from dnacode.evaluation.complexity import fano_reduction, stack_reduction, trellis_size
    from dnacode.evaluation.concatenated import Link, frame_errors
    from dnacode.evaluation.curve import measure_curve
    from dnacode.evaluation.curve_results import Curve, CurveResult
    from dnacode.evaluation.cutoff import cutoff_noise, cutoff_rate
    from dnacode.evaluation.dataset import Dataset, load_dataset
    from dnacode.evaluation.design import design_polar, design_protograph
    from dnacode.evaluation.experiment import evaluate_dataset
    from dnacode.evaluation.fano_bound import fano_bound
    from dnacode.evaluation.metrics import Estimate, bcjr_once_rate
    from dnacode.evaluation.mutual_information import mutual_information_rate
    from dnacode.evaluation.results import Experiment
    from dnacode.evaluation.scheme import Scheme
    from dnacode.every_pool import NotAllRecoveredError, decode_all
    from dnacode.format.extraction import Extraction, extract_archive
    from dnacode.format.index import INDEX_PRIMERS, IndexEntry, parse_index
    from dnacode.inner.black_box import BlackBoxCode
    from dnacode.inner.block import time_varying
    from dnacode.inner.catalogue import make_inner_code
    from dnacode.inner.clique import design_codebooks
    from dnacode.inner.code import InnerCode
    from dnacode.inner.codebooks import format_codebooks
    from dnacode.inner.packing import pack_into_bases
    from dnacode.listing import list_pools
    from dnacode.memory import PoolStrands, RecoveredBytes, decode_bytes, encode_bytes, qc_sequences
    from dnacode.outer.base import OuterCode
    from dnacode.outer.catalogue import make_outer_code
    from dnacode.outer.designs import PolarDesign, ProtographDesign, load_design
    from dnacode.outer.evolution import centred, converges, decoding_threshold, search_protographs
    from dnacode.outer.polar import PolarCode
    from dnacode.outer.polar_design import kernel_failure_rates, rank_positions
    from dnacode.outer.protograph import ProtographCode
    from dnacode.planning import plan_order
    from dnacode.qc.profile import RunProfile, load_profile
    from dnacode.qc.results import QcReport
    from dnacode.reconstruct import reconstruct_clusters, reconstruct_file
    from dnacode.report.comparison_plot import comparison_plot
    from dnacode.report.curve_plot import curve_plot
    from dnacode.report.options import OrderPlan
    from dnacode.report.options_plot import plan_plot
    from dnacode.report.pools import Listing, PoolsReport
    from dnacode.sequences import Clusters, Reads
    from dnacode.simulate import Sequencing, simulate_file, simulate_reads
    from dnacode.synthesis.motifs import parse_motifs
    from dnacode.synthesis.primer_design import design_primers
    from dnacode.train import train_file
    from dnacode.watch import WatchStatus, watch_folder

_HOMES = {
    "channel.base": ["IdsChannel"],
    "channel.catalogue": ["load_channel"],
    "channel.fit": ["fit_channel"],
    "channel.molecules": ["Synthesis"],
    "channel.sample": ["sample_reads"],
    "channel.transmit": ["transmit"],
    "check": ["qc_reads"],
    "cluster": ["cluster_files"],
    "compile": ["compile_kernels"],
    "conversions": ["as_reads", "to_records"],
    "decode": ["NotRecoveredError", "decode_reads"],
    "decoders.base": ["Decoder", "Posteriors"],
    "decoders.betas": ["Betas"],
    "decoders.catalogue": ["decoder_options", "make_decoder"],
    "encode": ["OrderSummary", "encode_file", "encode_separately"],
    "evaluation.beta_tuning": ["tune_betas"],
    "evaluation.comparison": ["Comparison", "compare_curves", "compare_experiments"],
    "evaluation.complexity": ["fano_reduction", "stack_reduction", "trellis_size"],
    "evaluation.concatenated": ["Link", "frame_errors"],
    "evaluation.curve": ["measure_curve"],
    "evaluation.curve_results": ["Curve", "CurveResult"],
    "evaluation.cutoff": ["cutoff_noise", "cutoff_rate"],
    "evaluation.dataset": ["Dataset", "load_dataset"],
    "evaluation.design": ["design_polar", "design_protograph"],
    "evaluation.experiment": ["evaluate_dataset"],
    "evaluation.fano_bound": ["fano_bound"],
    "evaluation.metrics": ["Estimate", "bcjr_once_rate"],
    "evaluation.mutual_information": ["mutual_information_rate"],
    "evaluation.results": ["Experiment"],
    "evaluation.scheme": ["Scheme"],
    "every_pool": ["NotAllRecoveredError", "decode_all"],
    "format.extraction": ["Extraction", "extract_archive"],
    "format.index": ["INDEX_PRIMERS", "IndexEntry", "parse_index"],
    "inner.block": ["time_varying"],
    "inner.catalogue": ["make_inner_code"],
    "inner.clique": ["design_codebooks"],
    "inner.code": ["InnerCode"],
    "inner.codebooks": ["format_codebooks"],
    "inner.black_box": ["BlackBoxCode"],
    "inner.packing": ["pack_into_bases"],
    "listing": ["list_pools"],
    "memory": ["RecoveredBytes", "PoolStrands", "decode_bytes", "encode_bytes", "qc_sequences"],
    "outer.base": ["OuterCode"],
    "outer.catalogue": ["make_outer_code"],
    "outer.designs": ["PolarDesign", "ProtographDesign", "load_design"],
    "outer.evolution": ["centred", "converges", "decoding_threshold", "search_protographs"],
    "outer.polar": ["PolarCode"],
    "outer.polar_design": ["kernel_failure_rates", "rank_positions"],
    "outer.protograph": ["ProtographCode"],
    "qc.profile": ["RunProfile", "load_profile"],
    "qc.results": ["QcReport"],
    "planning": ["plan_order"],
    "reconstruct": ["reconstruct_clusters", "reconstruct_file"],
    "report.comparison_plot": ["comparison_plot"],
    "report.curve_plot": ["curve_plot"],
    "report.options": ["OrderPlan"],
    "report.options_plot": ["plan_plot"],
    "report.pools": ["Listing", "PoolsReport"],
    "sequences": ["Clusters", "Reads"],
    "simulate": ["simulate_reads", "Sequencing", "simulate_file"],
    "synthesis.motifs": ["parse_motifs"],
    "synthesis.primer_design": ["design_primers"],
    "train": ["train_file"],
    "watch": ["WatchStatus", "watch_folder"],
}

__all__ = [
    "Betas",
    "BlackBoxCode",
    "Clusters",
    "Comparison",
    "Curve",
    "CurveResult",
    "Dataset",
    "Decoder",
    "DnacodeError",
    "Estimate",
    "Experiment",
    "Extraction",
    "INDEX_PRIMERS",
    "IdsChannel",
    "IndexEntry",
    "InnerCode",
    "InputError",
    "Link",
    "Listing",
    "NotAllRecoveredError",
    "NotRecoveredError",
    "OrderPlan",
    "OrderSummary",
    "OuterCode",
    "PolarCode",
    "PolarDesign",
    "PoolStrands",
    "PoolsReport",
    "Posteriors",
    "ProtographCode",
    "ProtographDesign",
    "QcReport",
    "Reads",
    "RecoveredBytes",
    "RecoveryError",
    "RunProfile",
    "Scheme",
    "Sequencing",
    "Synthesis",
    "UsageError",
    "WatchStatus",
    "__version__",
    "as_reads",
    "bcjr_once_rate",
    "centred",
    "cluster_files",
    "compare_curves",
    "compare_experiments",
    "comparison_plot",
    "compile_kernels",
    "converges",
    "curve_plot",
    "cutoff_noise",
    "cutoff_rate",
    "decode_all",
    "decode_bytes",
    "decode_reads",
    "decoder_options",
    "decoding_threshold",
    "design_codebooks",
    "design_polar",
    "design_primers",
    "design_protograph",
    "encode_bytes",
    "encode_file",
    "encode_separately",
    "evaluate_dataset",
    "extract_archive",
    "fano_bound",
    "fano_reduction",
    "fit_channel",
    "format_codebooks",
    "frame_errors",
    "kernel_failure_rates",
    "list_pools",
    "load_channel",
    "load_dataset",
    "load_design",
    "load_profile",
    "make_decoder",
    "make_inner_code",
    "make_outer_code",
    "measure_curve",
    "mutual_information_rate",
    "pack_into_bases",
    "parse_index",
    "parse_motifs",
    "plan_order",
    "plan_plot",
    "qc_reads",
    "qc_sequences",
    "rank_positions",
    "reconstruct_clusters",
    "reconstruct_file",
    "sample_reads",
    "search_protographs",
    "simulate_file",
    "simulate_reads",
    "stack_reduction",
    "time_varying",
    "to_records",
    "train_file",
    "transmit",
    "trellis_size",
    "tune_betas",
    "watch_folder",
]


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"dnacode.{module}"), name)
    raise AttributeError(f"module 'dnacode' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
