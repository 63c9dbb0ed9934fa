import gzip
import json
from collections import Counter

import numpy as np
import pytest

from dnacode.core.steps import Steps
from dnacode.flows import watch
from dnacode.flows.simulate import Sequencing, simulate_file
from dnacode.reads.files.following import Follower
from dnacode.reads.files.log import FileLog
from dnacode.reads.files.sources import read_batches
from dnacode.recovery.intake import Intake, merge_last_shards, take_in
from tests.archives.test_folders import plant
from tests.pools import PRIMERS, make_pool, random_bytes, run, sequence

CONTENT = random_bytes(2500)


@pytest.fixture(scope="module")
def pool(tmp_path_factory):
    return make_pool(tmp_path_factory.mktemp("watch"), CONTENT, primers=PRIMERS, length=200)[0]


@pytest.fixture(scope="module")
def fastq(pool):
    return sequence(pool, 8).read_bytes()


def texts(inputs, tally=None):
    batches = read_batches(inputs, Counter() if tally is None else tally) if inputs else []
    return [text for reads in batches for text in reads.texts()]


def append(path, data):
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("ab") as file:
        file.write(data)


@pytest.mark.parametrize(
    "suffix", ["fastq", "fastq.gz", "fastq.zst", "fasta", "sam", "bam", "cram"]
)
def test_each_read_comes_once_wherever_its_file_is_cut(pool, tmp_path, suffix, caplog):
    if suffix in ("bam", "cram"):
        pytest.importorskip("pysam")
    simulate_file(pool, whole := tmp_path / f"reads.{suffix}", Sequencing(4))
    (folder := tmp_path / "run").mkdir()
    follower, data, got = Follower(folder, FileLog()), whole.read_bytes(), []
    cuts = sorted([0, 1, 7, 30, *np.random.default_rng(0).integers(0, len(data), 12), len(data)])
    for first, stop in zip(cuts, cuts[1:], strict=False):
        append(folder / whole.name, data[first:stop])
        got += texts(follower.look())
    assert len(got) >= len(texts([whole])) - 1
    assert got + texts(follower.look(finished=True)) == texts([whole])
    assert not caplog.records or suffix == "cram"


def test_copies_moves_failed_reads_and_orders_add_nothing(pool, fastq, tmp_path):
    plant(tmp_path, {"tmp/a.fastq.tmp": fastq, "order.fasta": pool.read_bytes(), "x.pod5": b"?"})
    follower = Follower(tmp_path, log := FileLog())
    assert len(texts(follower.look())) == fastq.count(b"\n") // 4
    (tmp_path / "tmp/a.fastq.tmp").rename(tmp_path / "a.fastq")
    other = b"@other\n" + b"ACGT" * 9 + b"\n+\n" + b"I" * 36 + b"\n"
    plant(tmp_path, {"b.fastq.gz": gzip.compress(fastq), "fastq_fail/c.fastq": other})
    assert not texts(follower.look())
    (tmp_path / "a.fastq").write_bytes(other)
    assert texts(follower.look()) == ["ACGT" * 9]
    assert len(log.skipped) == 2


def test_a_damaged_file_is_named_and_the_others_go_on(fastq, tmp_path, caplog):
    packed = gzip.compress(fastq)
    plant(tmp_path, {"a.fastq.gz": packed[:99] + b"?" * 999 + packed[99:], "b.fastq": fastq})
    assert len(texts(Follower(tmp_path, FileLog()).look())) == fastq.count(b"\n") // 4
    assert "a.fastq.gz" in caplog.text


def test_mates_whose_files_grow_unevenly_are_merged(pool, tmp_path):
    names, tally = ["s_R1_001.fastq", "s_R2_001.fastq"], Counter()
    run("simulate", pool, "--paired", "-o", tmp_path / names[0], "--r2", tmp_path / names[1])
    first, second = ((tmp_path / name).read_bytes() for name in names)
    follower = Follower(folder := plant(tmp_path / "run", {names[0]: first}), FileLog())
    for part in (second[:9999], second[9999:]):
        append(folder / names[1], part)
        texts(follower.look(), tally)
    texts([tmp_path / name for name in names], at_once := Counter())
    assert tally == at_once and tally["merged_with_mate"]


def test_a_watch_stops_as_soon_as_the_file_verifies(fastq, tmp_path):
    packed, path, seen = gzip.compress(fastq), tmp_path / "run/fastq_pass/a.fastq.gz", []

    def write_more(status):
        seen.append(status)
        append(path, packed[path.stat().st_size :][: len(packed) // 40])

    append(path, packed[:3000])
    report = watch.watch_folder(tmp_path / "run", tmp_path / "back", on_status=write_more)
    assert (tmp_path / "back").read_bytes() == CONTENT
    assert report.reads.records == seen[-1].reads < fastq.count(b"\n") / 8
    assert seen[0].name is None and any(status.more_reads for status in seen)


def test_small_writes_share_a_shard(fastq, tmp_path):
    lines = fastq.splitlines(keepends=True)
    (whole := tmp_path / "whole.fastq").write_bytes(fastq)
    (tmp_path / "once").mkdir(), (tmp_path / "steps").mkdir()
    once, steps = take_in(Intake.empty(), [whole], Steps(tmp_path / "once")), Intake.empty()
    for first in range(0, len(lines), 400):
        (part := tmp_path / f"{first}.fastq").write_bytes(b"".join(lines[first : first + 400]))
        steps = take_in(steps, [part], Steps(tmp_path / "steps"))
        merge_last_shards(steps)
    (shard,) = steps.shards
    assert list((tmp_path / "steps").iterdir()) == [shard.path]
    assert shard.load().texts() == texts([whole])
    assert steps.header_reads[0].tolist() == once.header_reads[0].tolist()


@pytest.mark.parametrize("marker", ["final_summary_X_1.txt", "CopyComplete.txt", None])
def test_a_run_that_ends_or_falls_quiet_too_soon_is_status_3(fastq, tmp_path, marker, monkeypatch):
    monkeypatch.setattr(watch, "_SETTLING_SECONDS", 0.1)
    plant(tmp_path, {"fastq_pass/a.fastq": fastq[: len(fastq) // 12], marker or "notes": b"x"})
    quiet = [] if marker else ["--quiet-time", 0.2]
    out = tmp_path / "back"
    result = run("decode", "--watch", tmp_path / "fastq_pass", "-o", out, "--json", "-", *quiet)
    assert result.exit_code == 3 and not out.exists()
    assert ("the run has ended" if marker else "no read came for 0.2 s") in result.stderr
    assert json.loads(result.stdout)["shortfall"]["more_reads"] > 0


def test_what_cannot_be_watched_is_refused(pool, tmp_path):
    for arguments, status, message in [
        ([pool], 1, "is not a folder"),
        ([tmp_path / "absent"], 1, "no such folder"),
        ([tmp_path, tmp_path], 2, "one folder"),
        ([tmp_path, "--all"], 2, "--watch"),
        ([tmp_path, "--quiet-time", "nan"], 2, "above 0"),
        ([tmp_path, "--quiet-time", 0.01], 3, "file of reads is in this folder"),
    ]:
        result = run("decode", "--watch", *arguments)
        assert result.exit_code == status and message in result.stderr
