"""The loss that a pool survives: the codes' thresholds, the encoder's policy, and its rows."""

import json

import numpy as np
import pytest
from hypothesis import given, strategies as st

from dnacode import NotRecoveredError, decode_reads, make_outer_code
from dnacode.outer.erasures import CodeShape, erasure_threshold
from dnacode.synthesis.design import Design
from dnacode.synthesis.filling import plan_filled
from dnacode.synthesis.plan import plan_pool
from dnacode.synthesis.presets import PRESETS
from dnacode.synthesis.sizing import of_size
from dnacode.synthesis.spreading import strand_of_each_row
from tests.pools import make_pool, random_bytes, run, strands_of


def planned(size, **options):
    return plan_pool(Design(**options), of_size(size).payload, "file")


@pytest.mark.parametrize("rate", [0.1, 0.3, 0.6, 0.9])
def test_density_evolution_finds_where_the_real_code_fails(rate):
    length, profile = 30_000, PRESETS["illumina"].profile(rate, 4)
    code = make_outer_code("ldpc", length, int(rate * length), 4, profile)
    threshold = erasure_threshold(CodeShape("ldpc", length, code.dimension, profile))
    rng = np.random.default_rng(0)
    message = rng.integers(0, 4, (1, code.dimension), np.uint8)
    order, wrong = rng.permutation(length), []
    for share in threshold - 0.005, threshold + 0.02:
        received = np.eye(4, dtype=np.float32)[code.encode(message)]
        received[0, order[: int(share * length)]] = 0.25
        wrong.append(np.sum(code.decode(received, 200).messages != message))
    assert wrong[0] <= 2 and wrong[1] > 50


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("size", [0, 300, 19_456, 50_000, 200_000_000])
def test_a_pool_survives_a_tenth_or_what_was_asked(preset, size):
    assert planned(size, preset=preset, coverage=1000).loss >= 0.1
    for loss in 0.02, 0.3, 0.7:
        assert loss <= planned(size, preset=preset, loss=loss).loss <= loss + 0.03 + (size < 1000)


def test_a_loss_comes_on_top_of_a_coverage():
    alone, both = planned(100_000, coverage=5), planned(100_000, coverage=5, loss=0.2)
    assert 1 - both.loss == pytest.approx(0.8 * (1 - alone.loss), abs=0.005)
    assert both.coverage == alone.coverage


@given(st.integers(0, 300_000), st.integers(2, 60), st.integers(0, 6))
def test_filling_more_strands_keeps_the_loss_that_was_asked(size, per_cent, more):
    design, payload = Design(length=125, loss=per_cent / 100), of_size(size).payload
    strands = plan_pool(design, payload, "a").strands + more
    assert plan_filled(design, payload, "a", strands).loss >= design.loss


def test_a_small_file_is_as_safe_as_a_larger_one_and_can_be_dense():
    losses = [planned(size, density=1.4).loss for size in (2000, 20_000, 49_999, 50_000)]
    assert max(losses) - min(losses) < 0.03 and min(losses) == losses[-1]
    assert plan_filled(Design(length=126), of_size(19_456).payload, "file", 693).density > 1.78


@pytest.mark.parametrize("options", [{}, {"outer": "polar"}, {"strands": 3000}])
def test_the_printed_loss_is_survived_at_either_end_of_the_sheet(tmp_path, options):
    pool, summary = make_pool(tmp_path, random_bytes(9000), **options)
    strands, lost = strands_of(pool), round(summary.loss * summary.strands)
    for kept in strands[lost:], strands[:-lost]:
        (tmp_path / "reads.txt").write_text("\n".join(kept))
        assert decode_reads(tmp_path / "reads.txt", tmp_path / "out", force=True).recovered
    (tmp_path / "reads.txt").write_text(
        "\n".join(strands[lost + len(strands) // 8 :] or strands[:1])
    )
    with pytest.raises(NotRecoveredError):
        decode_reads(tmp_path / "reads.txt", tmp_path / "out", force=True)


@given(st.integers(1, 40), st.integers(1, 3000), st.integers(1, 90), st.floats(0, 1))
def test_any_stretch_of_rows_holds_its_share_of_each_group(groups, size, headers, share):
    rows = strand_of_each_row(groups, size, headers)
    assert np.array_equal(np.sort(rows), np.arange(groups * size + headers))
    assert rows[0] == groups * size
    first = rows[: int(share * len(rows))]
    counts = np.bincount(np.minimum(first // size, groups), minlength=groups + 1)
    assert np.ptp(counts[:-1]) <= 1
    assert abs(counts[-1] - headers * counts[:-1].sum() / (groups * size)) <= 2 + headers / size


def test_a_plate_s_column_is_a_fair_sample():
    column = strand_of_each_row(8, 4000, 24)[5::8]
    assert np.ptp(np.bincount(column // 4000)[:8]) < 120


@pytest.mark.parametrize(
    ("options", "status", "said"),
    [
        ("--loss 20%", 0, "20.0% of the strands may be lost"),
        ("--density 1.8 --preset illumina", 0, "warning: the file is lost if over"),
        ("--length 350 --preset illumina", 0, "pairs of 150 bases leave the middle"),
        ("--loss 20", 2, "as in 0.2 or 20%"),
        ("--loss nan", 2, "as in 0.2 or 20%"),
        ("--loss much", 2, "as in 0.2 or 20%"),
        ("--loss 0.99", 2, "the most is"),
        ("--loss 0.3 --density 1.5", 2, "leave out the density"),
        ("--loss 0.3 --strands 2300", 2, "at that loss it needs"),
        ("--json file", 1, "would replace an input"),
    ],
)
def test_encode_says_what_may_be_lost(tmp_path, monkeypatch, options, status, said):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "file").write_bytes(random_bytes(60_000))
    result = run("encode", "file", "--json", "-", "--force", *options.split())
    assert result.exit_code == status and said in result.stderr
    assert (tmp_path / "file.fasta").exists() == (status == 0)
    if status == 0:
        report = json.loads(result.stdout)
        assert {"strands", "bases", "density", "coverage", "loss"} <= report.keys()
        assert ("warning: the file is lost" in result.stderr) == (report["loss"] < 0.05)
