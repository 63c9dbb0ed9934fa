import json
from dataclasses import replace

import pytest

from dnacode.flows.decode import NotRecoveredError, decode_reads
from dnacode.format.v1 import header
from dnacode.recovery.store.assembly import safe_name
from dnacode.synthesis import plan
from pipelines import damaged_inputs
from tests.pools import (
    OTHER_PRIMERS,
    PRIMERS,
    make_pool,
    random_bytes,
    run,
    sequence,
    strands_by_group,
    strands_of,
)

pytestmark = pytest.mark.long


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def small_groups(monkeypatch):
    monkeypatch.setattr(plan, "_GROUP_BYTES", 4000)


def without_group(pool, summary, group, groups):
    strands = strands_by_group(pool, summary, groups)
    size = (summary.strands - summary.header_strands) // groups
    first = summary.header_strands + group * size
    path = pool.with_name(f"without-{group}.txt")
    path.write_text("\n".join(strands[:first] + strands[first + size :]))
    return path


@pytest.mark.parametrize(("density", "coverage"), [(0.8, 0.4), (1.2, 1.2), (1.5, 1.3)])
def test_the_advice_on_more_reads_holds_and_is_not_wasteful(tmp_path, density, coverage):
    pool, _ = make_pool(tmp_path, random_bytes(30_000), density=density)
    with pytest.raises(NotRecoveredError) as failure:
        decode_reads(sequence(pool, coverage))
    shortfall = failure.value.report.shortfall
    assert shortfall.stage == "outer code"
    assert not (tmp_path / "file.bin").exists()
    advised = coverage * shortfall.reads_factor
    assert decode_reads(sequence(pool, advised, seed=1)).recovered
    with pytest.raises(NotRecoveredError):
        decode_reads(sequence(pool, advised / 2, seed=2), force=True)


@pytest.mark.parametrize("preset", ["illumina", "nanopore"])
def test_the_advice_holds_where_the_header_was_not_read(tmp_path, preset):
    pool, _ = make_pool(tmp_path, random_bytes(10_000), preset=preset)
    factors = []
    for seed in range(6):
        with pytest.raises(NotRecoveredError) as failure:
            decode_reads(sequence(pool, 0.15, channel=preset, seed=seed))
        if (shortfall := failure.value.report.shortfall).stage == "header":
            factors += filter(None, [shortfall.reads_factor])
    assert len(factors) >= 2
    assert decode_reads(sequence(pool, 0.15 * min(factors), channel=preset, seed=9)).recovered


def test_too_few_reads_exit_3_with_a_report_that_counts_every_read(tmp_path):
    pool, _ = make_pool(tmp_path, random_bytes(20_000))
    result = run("decode", sequence(pool, 1), "--json", "r.json", "--html", "r.html")
    assert result.exit_code == 3
    assert "strands have no read" in result.stderr and "times as many reads" in result.stderr
    report = json.loads((tmp_path / "r.json").read_text())
    reads = report["reads"]
    assert reads["records"] + reads["extra_pieces"] == (
        reads["header"] + reads["used"] + sum(reads["dropped"].values())
    )
    assert report["strands"]["seen"] + report["strands"]["missing"] == report["pool"]["strands"]
    assert not report["recovered"] and (tmp_path / "r.html").exists()


def test_reads_of_something_else_exit_3(tmp_path):
    pool, summary = make_pool(tmp_path, random_bytes(3000))
    (tmp_path / "other.txt").write_text(
        "\n".join(strands_by_group(pool, summary)[summary.header_strands :])
    )
    result = run("decode", "other.txt")
    assert result.exit_code == 3
    assert "other.txt: no dnacode header" in result.stderr


def test_nothing_is_overwritten_without_force(tmp_path):
    pool, _ = make_pool(tmp_path, b"new")
    (tmp_path / "file.bin").write_bytes(b"old")
    before = pool.read_bytes()
    assert run("decode", pool).exit_code == 1
    assert run("encode", "file.bin").exit_code == 1
    assert run("encode", "file.bin", "-o", "file.bin", "--force").exit_code == 1
    assert run("decode", pool, "-o", pool, "--force").exit_code == 1
    assert run("decode", pool, "-o", "same", "--json", "same").exit_code == 2
    assert ((tmp_path / "file.bin").read_bytes(), pool.read_bytes()) == (b"old", before)
    assert run("decode", pool, "--force").exit_code == 0
    assert (tmp_path / "file.bin").read_bytes() == b"new"


@pytest.mark.parametrize(
    ("stored", "safe"),
    [
        ("../../up.txt", "up.txt"),
        ("/abs/path", "path"),
        ("C:\\dir\\file", "file"),
        ("..", "recovered.bin"),
        ("", "recovered.bin"),
        ("-", "_"),
        (".profile", "_profile"),
        ("a\0b\x1b", "a_b_"),
        ("NUL.txt", "_NUL.txt"),
        ("é" * 200, "é" * 120),
    ],
)
def test_a_stored_name_is_made_safe(stored, safe):
    assert safe_name(stored) == safe


def with_header_changes(monkeypatch, **changes):
    def altered(*arguments):
        honest = plan.plan_pool(*arguments)
        return honest._replace(header=replace(honest.header, **changes))

    monkeypatch.setattr("dnacode.flows.encode.plan_pool", altered)


def test_a_stored_name_stays_in_the_output_folder(tmp_path, monkeypatch):
    with_header_changes(monkeypatch, name="../escaped")
    pool, _ = make_pool(tmp_path, b"content")
    (tmp_path / "inside").mkdir()
    monkeypatch.chdir(tmp_path / "inside")
    assert run("decode", pool).exit_code == 0
    assert (tmp_path / "inside" / "escaped").exists() and not (tmp_path / "escaped").exists()


@pytest.mark.parametrize("changes", [{"file_size": 1000}, {"sha256": bytes(32)}])
def test_a_pool_that_contradicts_its_header_gives_no_file(tmp_path, monkeypatch, changes):
    with_header_changes(monkeypatch, **changes)
    pool, _ = make_pool(tmp_path, bytes(400_000))
    result = run("decode", pool, "-o", "-")
    assert (result.exit_code, result.stdout_bytes) == (3, b"")
    assert "SHA-256" in result.stderr


def test_an_unknown_format_version_is_named(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(header.Header, "version", 7)
        pool, _ = make_pool(tmp_path, b"from the future")
    result = run("decode", pool)
    assert result.exit_code == 1
    assert "format 7" in result.stderr and "newer dnacode" in result.stderr


@pytest.mark.parametrize("primers", [(None, None), (PRIMERS, PRIMERS), (PRIMERS, OTHER_PRIMERS)])
def test_two_pools_are_listed_and_can_each_be_picked(tmp_path, primers):
    contents = random_bytes(6000, 1), random_bytes(6000, 2)
    pools = [make_pool(tmp_path, contents[at], f"{at}.bin", primers=primers[at]) for at in (0, 1)]
    reads = [sequence(pool) for pool, _ in pools]
    listed = run("decode", *reads)
    assert listed.exit_code == 2
    assert all(summary.pool_id in listed.stderr for _, summary in pools)
    assert run("decode", *reads, "--pool", pools[0][1].pool_id).exit_code == 0
    choice = ["--primers", primers[1]] if primers[0] != primers[1] else ["--pool", "1.bin"]
    assert run("decode", *reads, *choice).exit_code == 0
    assert ((tmp_path / "0.bin").read_bytes(), (tmp_path / "1.bin").read_bytes()) == contents


def test_primers_added_after_encoding_pick_a_pool(tmp_path):
    reads = []
    for at, primers in enumerate([PRIMERS, OTHER_PRIMERS]):
        pool, _ = make_pool(tmp_path, random_bytes(3000, at), f"{at}.bin")
        pool.write_text("".join(f">s\n{primers.replace(',', s)}\n" for s in strands_of(pool)))
        reads.append(sequence(pool))
    assert run("decode", *reads, "--primers", OTHER_PRIMERS).exit_code == 0
    assert (tmp_path / "1.bin").read_bytes() == random_bytes(3000, 1)
    for at in (0, 1):
        assert run("decode", *reads, "--pool", f"{at}.bin", "--force").exit_code == 0


def test_a_bare_pool_is_not_trimmed_by_the_primers_of_another(tmp_path):
    bare, _ = make_pool(tmp_path, content := random_bytes(2000), "bare.bin")
    flanked, _ = make_pool(tmp_path, random_bytes(9000, 1), primers=PRIMERS, length=190)
    assert run("decode", sequence(bare), sequence(flanked), "--pool", "bare.bin").exit_code == 0
    assert (tmp_path / "bare.bin").read_bytes() == content


def test_partial_writes_the_groups_that_verified(tmp_path, small_groups):
    pool, summary = make_pool(tmp_path, content := random_bytes(16_000))
    result = run("decode", without_group(pool, summary, 1, 4), "--partial")
    assert result.exit_code == 3 and "4000-8000" in result.stderr
    assert not (tmp_path / "file.bin").exists()
    assert (tmp_path / "file.bin.partial").read_bytes() == (
        content[:4000] + bytes(4000) + content[8000:]
    )


def test_partial_finds_compressed_frames_after_a_lost_group(tmp_path, small_groups):
    frame = header.FRAME_BYTES
    content = b"".join(random_bytes(2048, seed) * (frame // 2048) for seed in range(7))
    pool, summary = make_pool(tmp_path, content)
    with pytest.raises(NotRecoveredError) as failure:
        decode_reads(without_group(pool, summary, 1, 4), partial=True)
    ((start, end),) = failure.value.report.missing_ranges
    assert frame < start < frame + 2048 and end == 4 * frame
    assert (tmp_path / "file.bin.partial").read_bytes() == (
        content[:start] + bytes(end - start) + content[end:]
    )


def test_a_work_folder_keeps_groups_for_a_run_with_other_reads(tmp_path, small_groups):
    pool, summary = make_pool(tmp_path, content := random_bytes(16_000))
    assert run("decode", without_group(pool, summary, 1, 4), "--workdir", "work").exit_code == 3
    report = decode_reads(without_group(pool, summary, 2, 4), workdir="work")
    assert [group.resumed for group in report.groups] == [True, False, True, True]
    assert (tmp_path / "file.bin").read_bytes() == content


def test_an_interrupted_decode_resumes(tmp_path, small_groups):
    pool, _ = make_pool(tmp_path, content := random_bytes(16_000))
    reads, stages = sequence(pool), set()

    def interrupt(stage, done, total):
        if (stage, done) == ("Decoding groups", 2):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        decode_reads(reads, workdir="work", threads=1, progress=interrupt)
    report = decode_reads(reads, workdir="work", progress=lambda stage, *_: stages.add(stage))
    assert stages == {"Decoding groups"}
    assert [group.resumed for group in report.groups] == [True, True, False, False]
    assert (tmp_path / "file.bin").read_bytes() == content
    assert not list((tmp_path / "work").iterdir())


def test_a_slice_of_the_damaged_inputs():
    outcomes = damaged_inputs.run(range(40))
    endings = {ending for counts in outcomes.values() for ending in counts}
    assert {"exit 0", "exit 1", "exit 3"} <= endings <= {"exit 0", "exit 1", "exit 2", "exit 3"}
