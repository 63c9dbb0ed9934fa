"""What a release showed keeps working. Add to these lists; never take away.

The lists here are those of 1.0, and released.json holds every name and flag of 1.1 and 1.2.
"""

import hashlib
import inspect
import json
from importlib import import_module
from pathlib import Path

import pytest

import dnacode
from dnacode.cli.main import main
from tests.evaluation.simulated import CHANNEL, simulated_dataset
from tests.pages import PAGES, blocks
from tests.pools import make_pool, random_bytes, run, sequence
from tests.surface import flags

# Each path, with the parameters that callers may give by position or by name.
PATHS = {
    "channel.fit.fit_channel": "clusters references start rounds",
    "channel.learn.learn_channel": "clusters references start seed",
    "channel.sample.sample_reads": "strands channel copies rng",
    "evaluation.beta_tuning.tune_betas": "code channel clusters messages offsets objective rounds",
    "evaluation.concatenated.Link": "decoder field_size reads random_offset",
    "evaluation.concatenated.frame_errors": "link outer count rng rounds",
    "evaluation.cutoff.cutoff_rate": "channel block",
    "evaluation.mutual_information.mutual_information_rate": "code channel strands rng reads",
    "inner.block.time_varying": "codebooks length alphabet shuffled",
    "inner.clique.design_codebooks": "count size width distance alphabet * substitutions seed",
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
COMMANDS = {
    "demo": "",
    "encode": """-o --output --preset --length --density --coverage --primers --inner --outer
        --max-run --gc --force""",
    "decode": """-o --output --primers --pool --decoder --channel --threads --scheduler --workdir
        --partial --json --html --force""",
    "simulate": """-o --output --coverage --channel --spread --dropout --forward-only --paired --r2
        --read-length --seed --force""",
    "cluster": "-o --output --primers --length --threads --force",
    "reconstruct": """-o --output --length --decoder --channel --max-reads --primers --label
        --threads --force""",
    "train": "-o --output --references --length --primers --label --seed --force",
    "evaluate": """--references --reads --inner --decoder --channel --outer --outer-rate --turbo
        --split --min-reads --label --seed --threads --json --html --plot --force""",
}
# Parameters after * are given by name.
SIGNATURES = {
    "Clusters": "reads starts",
    "Decoder": "code channel",
    "Experiment": "reads inner decoder channel outer outer_rate turbo seed",
    "IdsChannel": "insertion deletion substitution alphabet",
    "InnerCode": "name trellis alphabet",
    "Posteriors": "probabilities log_likelihood messages confidence steps erased",
    "Reads": "bases starts qualities",
    "Sequencing": "coverage channel spread dropout both_orientations pair_length seed",
    "cluster_files": "inputs output primers * insert_length threads force progress",
    "decode_reads": """reads output * primers pool decoder channel threads scheduler workdir partial
        force progress""",
    "encode_file": """path output * preset length density coverage primers inner outer max_run gc
        force progress""",
    "evaluate_dataset": "dataset experiment * threads progress",
    "load_channel": "spec",
    "load_dataset": "clusters references split min_reads label",
    "make_decoder": "name code channel",
    "make_inner_code": "spec length alphabet * allow_files",
    "make_outer_code": "family length dimension field_size profile",
    "reconstruct_clusters": "clusters length * decoder channel max_reads primers threads progress",
    "reconstruct_file": """clusters output length * decoder channel max_reads primers label threads
        force progress""",
    "simulate_file": "pool output sequencing * second_output force progress",
    "train_file": "clusters output references * length primers label seed force progress",
    "transmit": "strands channel copies rng",
}
# The fields of each object in a report; "" is the report itself.
RATES = "insertion deletion substitution"
ENVELOPE = "kind report_version software_version inputs parameters"
DECODE_FIELDS = {
    "": f"""{ENVELOPE} recovered output shortfall missing_ranges pool reads strands channel errors
        groups seconds""",
    "pool": """id format name size stored_size strands groups insert_length primers inner outer
        outer_rate""",
    "reads": "records extra_pieces header trimmed clusters used dropped",
    "strands": "seen missing coverage",
    "channel": RATES,
    "errors": f"{RATES} insertions_along deletions_along substitutions_along",
    "groups": "group recovered resumed strands_seen rounds bits_received bits_needed",
}
FAILURE_FIELDS = {"shortfall": "stage message reads_factor more_reads"}
EVALUATE_FIELDS = {
    "": f"{ENVELOPE} length inner_rate outer cluster_sizes errors_by_position results",
    "outer": "codewords length dimension field_size message_bits density",
    "errors_by_position": RATES,
    "results": """reads clusters mean_reads exact hamming edit air exact_interval hamming_interval
        edit_interval air_interval confident confident_exact seconds recovered codewords_recovered
        turbo_iterations""",
}
# tests/pool/test_golden.py decodes them.
GOLDEN_POOLS = """
cc1-ldpc cc1-polar cc2-ldpc cc2-polar compressed conv-ldpc conv-polar groups long marker-ldpc
marker-polar none-ldpc none-polar pilot-ldpc pilot-polar poly-ldpc poly-polar primers
syndrome-cc1-ldpc syndrome-cc1-polar syndrome-cc2-ldpc syndrome-cc2-polar tvc-ldpc tvc-polar
tvc1-ldpc tvc1-polar tvc2-ldpc tvc2-polar watermark-ldpc watermark-polar
"""
GOLDEN_SHA256 = "a2ac804e12217ce74f3cb734d860b0d1e571383bc09f252ecedd8c77aa5961b1"
LATER_POOLS = "sparse.txt dense.txt spread.txt banded.txt restarts.txt encrypted.fasta"
LATER_SHA256 = "42349e79e1f29fdf13ad0d76e1c9920401404e66d46377af884d648fe2d5e4d0"
SURFACE = json.loads(Path(__file__).with_name("released.json").read_text())
EXAMPLES = blocks(Path(__file__).with_name("released-1.0.md"), "python")
PRINTED = [block for page in PAGES for block in blocks(page, "python")]


def check_parameters(function, released):
    in_order, _, by_name = (part.split() for part in released.partition("*"))
    found = inspect.signature(function).parameters
    assert list(found)[: len(in_order)] == in_order and set(by_name) <= found.keys()
    assert all(found[name].kind == inspect.Parameter.POSITIONAL_OR_KEYWORD for name in in_order)


def check_fields(path, released):
    report = json.loads(path.read_text())
    assert report["report_version"] == 1
    for key, fields in released.items():
        part = report[key] if key else report
        assert set(fields.split()) <= (part[0] if isinstance(part, list) else part).keys(), key


@pytest.mark.parametrize(("path", "parameters"), PATHS.items(), ids=PATHS)
def test_import_paths(path, parameters):
    module, _, name = f"dnacode.{path}".rpartition(".")
    check_parameters(getattr(import_module(module), name), parameters)


@pytest.mark.parametrize("name", SIGNATURES)
def test_signatures(name):
    check_parameters(getattr(dnacode, name), SIGNATURES[name])


def test_public_names_and_decoder_options():
    assert set(NAMES.split()) <= set(dnacode.__all__)
    for name, options in DECODER_OPTIONS.items():
        assert set(options.split()) <= dnacode.decoder_options(name).keys(), name


@pytest.mark.parametrize("name", COMMANDS)
def test_flags(name):
    command = main.get_command(None, name)
    assert set(COMMANDS[name].split()) <= {flag for each in command.params for flag in each.opts}


def test_the_golden_pools_are_untouched():
    folder = Path(__file__).with_name("golden") / "1"
    pools = b"".join((folder / f"{name}.txt").read_bytes() for name in GOLDEN_POOLS.split())
    assert hashlib.sha256(pools).hexdigest() == GOLDEN_SHA256
    pools = b"".join((folder / name).read_bytes() for name in LATER_POOLS.split())
    assert hashlib.sha256(pools).hexdigest() == LATER_SHA256


def test_every_released_name_and_flag_is_still_there():
    for name, released in SURFACE["python"].items():
        assert name in dnacode.__all__
        if released:
            check_parameters(getattr(dnacode, name), released)
    found = dict(flags())
    for command, released in SURFACE["commands"].items():
        assert set(released.split()) <= set(found[command].split()), command


@pytest.mark.parametrize("path", ["core.sequences", "core.runner", "flows.decode", "flows.encode"])
def test_a_module_that_moved_imports_from_its_old_path(path):
    assert import_module(f"dnacode.{path.partition('.')[2]}") is import_module(f"dnacode.{path}")


def test_decode_reports_and_exit_statuses(tmp_path):
    pool, _ = make_pool(tmp_path, random_bytes(2000))
    report = tmp_path / "report.json"
    options = ["-o", tmp_path / "copy", "--json", report, "--force"]
    assert run("decode", sequence(pool), *options).exit_code == 0
    check_fields(report, DECODE_FIELDS)
    assert run("decode", sequence(pool, 0.5), *options).exit_code == 3
    check_fields(report, FAILURE_FIELDS)
    assert run("decode", tmp_path / "missing", *options).exit_code == 1
    assert run("decode", pool, "--decoder", "unknown", *options).exit_code == 2


def test_the_evaluation_report(tmp_path):
    experiment = dnacode.Experiment((4,), "marker:10", "separate", CHANNEL, "ldpc", 0.5)
    evaluation = dnacode.evaluate_dataset(simulated_dataset(), experiment)
    (report := tmp_path / "report.json").write_text(json.dumps(evaluation.to_json()))
    check_fields(report, EVALUATE_FIELDS)


@pytest.mark.parametrize("example", [e for e in EXAMPLES if e not in PRINTED], ids=lambda _: "1.0")
def test_the_examples_that_the_docs_no_longer_print(example, tmp_path, monkeypatch, request):
    """test_docs.py runs the others."""
    monkeypatch.chdir(tmp_path)
    if "cnr-full" in example:
        (tmp_path / "cnr-full").symlink_to(request.getfixturevalue("data_dir") / "cnr" / "test")
    exec(compile(example, "released-1.0.md", "exec"), names := {})
    assert len(names) > 1
