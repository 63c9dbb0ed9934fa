# The public interface (docs/python.md). Type checkers and the package both read this list.
from .channel.base import IdsChannel as IdsChannel
from .channel.catalogue import load_channel as load_channel
from .channel.fit import fit_channel as fit_channel
from .channel.molecules import Synthesis as Synthesis
from .channel.sample import sample_reads as sample_reads
from .channel.transmit import transmit as transmit
from .core.conversions import as_reads as as_reads, to_records as to_records
from .core.sequences import Clusters as Clusters, Reads as Reads
from .decoders.base import Decoder as Decoder, Posteriors as Posteriors
from .decoders.betas import Betas as Betas
from .decoders.catalogue import decoder_options as decoder_options, make_decoder as make_decoder
from .errors import (
    DnacodeError as DnacodeError,
    InputError as InputError,
    RecoveryError as RecoveryError,
    UsageError as UsageError,
)
from .evaluation.beta_tuning import tune_betas as tune_betas
from .evaluation.comparison import (
    Comparison as Comparison,
    compare_curves as compare_curves,
    compare_experiments as compare_experiments,
)
from .evaluation.complexity import (
    fano_reduction as fano_reduction,
    stack_reduction as stack_reduction,
    trellis_size as trellis_size,
)
from .evaluation.concatenated import Link as Link, frame_errors as frame_errors
from .evaluation.curve import measure_curve as measure_curve
from .evaluation.curve_results import Curve as Curve, CurveResult as CurveResult
from .evaluation.cutoff import cutoff_noise as cutoff_noise, cutoff_rate as cutoff_rate
from .evaluation.dataset import Dataset as Dataset, load_dataset as load_dataset
from .evaluation.design import design_polar as design_polar, design_protograph as design_protograph
from .evaluation.experiment import evaluate_dataset as evaluate_dataset
from .evaluation.fano_bound import fano_bound as fano_bound
from .evaluation.metrics import Estimate as Estimate, bcjr_once_rate as bcjr_once_rate
from .evaluation.mutual_information import mutual_information_rate as mutual_information_rate
from .evaluation.results import Experiment as Experiment
from .evaluation.scheme import Scheme as Scheme
from .flows.check import qc_reads as qc_reads
from .flows.cluster import cluster_files as cluster_files
from .flows.compile import compile_kernels as compile_kernels
from .flows.decode import NotRecoveredError as NotRecoveredError, decode_reads as decode_reads
from .flows.encode import (
    encode_file as encode_file,
    encode_separately as encode_separately,
)
from .flows.every_pool import NotAllRecoveredError as NotAllRecoveredError, decode_all as decode_all
from .flows.listing import list_pools as list_pools
from .flows.memory import (
    PoolStrands as PoolStrands,
    RecoveredBytes as RecoveredBytes,
    decode_bytes as decode_bytes,
    encode_bytes as encode_bytes,
    qc_sequences as qc_sequences,
)
from .flows.planning import plan_order as plan_order
from .flows.reconstruct import (
    reconstruct_clusters as reconstruct_clusters,
    reconstruct_file as reconstruct_file,
)
from .flows.sequencing import Sequencing as Sequencing
from .flows.simulate import (
    simulate_file as simulate_file,
    simulate_reads as simulate_reads,
)
from .flows.train import train_file as train_file
from .flows.watch import WatchStatus as WatchStatus, watch_folder as watch_folder
from .format.extraction import Extraction as Extraction, extract_archive as extract_archive
from .format.index import (
    INDEX_PRIMERS as INDEX_PRIMERS,
    IndexEntry as IndexEntry,
    parse_index as parse_index,
)
from .inner.black_box import BlackBoxCode as BlackBoxCode
from .inner.block import time_varying as time_varying
from .inner.catalogue import make_inner_code as make_inner_code
from .inner.clique import design_codebooks as design_codebooks
from .inner.code import InnerCode as InnerCode
from .inner.codebooks import format_codebooks as format_codebooks
from .inner.packing import pack_into_bases as pack_into_bases
from .outer.base import OuterCode as OuterCode
from .outer.catalogue import make_outer_code as make_outer_code
from .outer.designs import (
    PolarDesign as PolarDesign,
    ProtographDesign as ProtographDesign,
    load_design as load_design,
)
from .outer.evolution import (
    centred as centred,
    converges as converges,
    decoding_threshold as decoding_threshold,
    search_protographs as search_protographs,
)
from .outer.polar import PolarCode as PolarCode
from .outer.polar_design import (
    kernel_failure_rates as kernel_failure_rates,
    rank_positions as rank_positions,
)
from .outer.protograph import ProtographCode as ProtographCode
from .qc.profile import RunProfile as RunProfile, load_profile as load_profile
from .qc.results import QcReport as QcReport
from .report.comparison_plot import comparison_plot as comparison_plot
from .report.curve_plot import curve_plot as curve_plot
from .report.options import OrderPlan as OrderPlan
from .report.options_plot import plan_plot as plan_plot
from .report.orders import OrderSummary as OrderSummary
from .report.pools import Listing as Listing, PoolsReport as PoolsReport
from .synthesis.motifs import parse_motifs as parse_motifs
from .synthesis.primer_design import design_primers as design_primers
from .version import __version__ as __version__
