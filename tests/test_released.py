"""What the docs of release 1.0 showed keeps working. Add to these lists; never take away."""

import inspect
from importlib import import_module

import pytest

import dnacode

# Each path, with the parameters that callers may give by position or by name.
PATHS = {
    "channel.fit.fit_channel": "clusters references start rounds",
    "channel.sample.sample_reads": "strands channel copies rng",
    "evaluation.beta_tuning.tune_betas": "code channel clusters messages offsets objective rounds",
    "evaluation.concatenated.Link": "decoder field_size reads random_offset",
    "evaluation.concatenated.frame_errors": "link outer count rng rounds",
    "evaluation.cutoff.cutoff_rate": "channel block",
    "evaluation.mutual_information.mutual_information_rate": "code channel strands rng reads",
    "inner.block.time_varying": "codebooks length alphabet shuffled",
    "inner.clique.design_codebooks": "count size width distance alphabet substitutions",
    "inner.packing.pack_into_bases": "binary_code",
    "outer.catalogue.default_profile": "rate field_size turbo",
    "outer.evolution.centred": "probabilities sent",
    "outer.evolution.search_protographs": "shape most_edges samples_at noises population",
    "outer.evolution.threshold": "base samples_at noises population",
    "outer.polar.PolarCode": "ranking dimension field_size alpha crc_bits list_size",
    "outer.polar_design.kernel_failure_rates": "samples seed",
    "outer.polar_design.rank_positions": "samples alpha",
    "outer.protograph.ProtographCode": "base lifting field_size seed attempts",
}
NAMES = """
Clusters Decoder DnacodeError Experiment IdsChannel InnerCode InputError NotRecoveredError OuterCode
Posteriors Reads RecoveryError Sequencing UsageError __version__ cluster_files decode_reads
encode_file evaluate_dataset load_channel load_dataset make_decoder make_inner_code make_outer_code
reconstruct_clusters reconstruct_file simulate_file train_file transmit
"""
DECODER_OPTIONS = {
    "auto": "width max_reads strays",
    "beam": "width max_reads strays",
    "joint": "max_reads tolerance window max_bytes",
    "trellis-bma": "betas objective source doubt max_reads",
    "bmala": "max_reads",
    "msa": "max_reads",
    "viterbi": "max_reads max_drift extra_insertions",
    "fano": "max_reads max_drift extra_insertions step_size max_steps",
    "stack": "max_reads max_drift extra_insertions joint_reads stack_size max_steps merge bias",
    "bistack": "max_reads max_drift extra_insertions joint_reads stack_size max_steps merge bias",
}
EVALUATE_FLAGS = """
--references --reads --inner --decoder --channel --outer --outer-rate --turbo --split --min-reads
--label --seed --threads --json --html --plot --force
"""


@pytest.mark.parametrize(("path", "parameters"), PATHS.items(), ids=PATHS)
def test_import_paths(path, parameters):
    module, _, name = f"dnacode.{path}".rpartition(".")
    found = list(inspect.signature(getattr(import_module(module), name)).parameters)
    assert found[: len(parameters.split())] == parameters.split()


def test_public_names_decoder_options_and_flags():
    assert set(NAMES.split()) <= set(dnacode.__all__)
    for name, options in DECODER_OPTIONS.items():
        assert set(options.split()) <= dnacode.decoder_options(name).keys(), name
    command = import_module("dnacode.cli.evaluate").command
    assert set(EVALUATE_FLAGS.split()) <= {flag for each in command.params for flag in each.opts}
