"""Decodes that lost something without saying so, or ended for a wrong reason."""

import gzip
import os
import signal
import subprocess
import sys
import tarfile
import tempfile
from collections import Counter

import pytest

from dnacode import InputError, decode_reads, encode_separately
from dnacode.cli import terminal
from dnacode.core import output
from dnacode.format import extraction
from dnacode.reads.files.folders import select_files
from dnacode.reads.files.following import Follower
from dnacode.reads.files.log import FileLog
from dnacode.recovery.store.lock import locked
from tests.archives.test_folders import packed, plant, tree
from tests.archives.test_watch import append, texts
from tests.pools import make_pool, random_bytes, run, sequence

FIRST, SECOND = "20260101_1000_X1_FAA1_aaaaaaaa", "20260101_1400_X1_FAA1_bbbbbbbb"
SUMMARY = "final_summary_FAA1_aaaaaaaa_11111111.txt"


@pytest.fixture(scope="module")
def pool(tmp_path_factory):
    return make_pool(tmp_path_factory.mktemp("endings"), random_bytes(1500), name="会議.bin")[0]


@pytest.fixture(scope="module")
def fastq(pool):
    return sequence(pool, 8).read_bytes()


def test_no_pool_replaces_another_s_file(tmp_path):
    tars = {
        f"box/{n}.tar": packed(plant(tmp_path / n, {"r.csv": n.encode()}) / "r.csv") for n in "ab"
    }
    plant(tmp_path, tars | {"box/r.csv": b"c"})
    encode_separately(tmp_path / "box", tmp_path / "order.fasta")
    for _ in range(2):
        result = run(
            "decode",
            tmp_path / "order.fasta",
            "--all",
            "--extract",
            "--force",
            "-o",
            tmp_path / "out",
        )
        found = {name: data for name, data in tree(tmp_path / "out/box").items() if data}
        assert result.exit_code == 0
        assert found == {"a.tar/r.csv": b"a", "b.tar/r.csv": b"b", "r.csv": b"c"}


def test_names_come_back_as_they_were(tmp_path):
    names = [
        "1/9.41\u202fAM.png",
        "2/会議\u3000資料",
        "3/a\u00a0b\u200d\U0001fae9",
        "4/" + "n" * 250,
    ]
    plant(tmp_path / "box", dict.fromkeys(names, b"kept"))
    encode_separately(tmp_path / "box", tmp_path / "order.fasta")
    assert run("decode", tmp_path / "order.fasta", "--all", "-o", tmp_path / "out").exit_code == 0
    assert tree(tmp_path / "out/box") == tree(tmp_path / "box")


@pytest.mark.parametrize("step", [100, 700, 5000])
def test_an_order_is_never_reads_however_it_arrives(pool, tmp_path, step):
    follower, order = Follower(tmp_path, log := FileLog()), pool.read_bytes()
    for at in range(0, len(order), step):
        append(tmp_path / "order.fasta", order[at : at + step])
        assert not follower.look()
    assert not follower.look(finished=True) and "order" in log.skipped[0].reason


def test_a_damaged_file_is_read_once_it_is_copied_again(fastq, tmp_path):
    good, path = gzip.compress(fastq), tmp_path / "a.fastq.gz"
    path.write_bytes(good[:300] + b"?" * 999 + good[1299:])
    follower = Follower(tmp_path, log := FileLog())
    got = texts(follower.look())
    assert log.skipped and not follower.look() and not follower.changed
    path.write_bytes(good)
    os.utime(path, (1, 1))
    assert got + texts(follower.look()) == texts([path]) and not log.skipped


@pytest.mark.parametrize(
    ("names", "ended"),
    [
        ([f"{FIRST}/{SUMMARY}", f"{FIRST}/fastq_pass/"], True),
        ([f"{FIRST}/{SUMMARY}", f"{SECOND}/"], False),
        ([f"one/{SUMMARY}", "two/pod5/"], False),
        ([SUMMARY, "pod5/FAA1_aaaaaaaa_11111111_0.pod5"], True),
        ([SUMMARY, "fastq_pass/FAA1_pass_bbbbbbbb_22222222_0.fastq.gz"], False),
        ([SUMMARY, "sample_sheet_FAA1_20260101_1400_bbbbbbbb.csv"], False),
        ([SUMMARY, "sample_sheet_FAA1_20260101_1000_aaaaaaaa.csv"], True),
        (["final_summary_FAA1_11111111.txt", "fastq_pass/FAA1_pass_11111111_0.fastq"], True),
        (["Logs/FastqComplete.txt", "Logs/Info.log", "s_R1_001.fastq"], True),
        (["CopyComplete.txt", "out/Logs/Info.log"], False),
    ],
)
def test_a_summary_ends_only_its_own_run(fastq, tmp_path, names, ended):
    plant(
        tmp_path,
        {name: None if name.endswith("/") else fastq * (".fastq" in name) for name in names},
    )
    (follower := Follower(tmp_path, FileLog())).look()
    assert follower.run_has_ended == ended


def test_ora_files_get_advice(tmp_path):
    result = run("decode", plant(tmp_path, {"s_R1_001.fastq.ora": random_bytes(999)}))
    assert result.exit_code == 1 and "orad" in result.stderr


def test_a_work_folder_serves_one_decode_and_holds_its_copies(fastq, tmp_path, monkeypatch):
    plant(tmp_path, {"run.tar": packed(plant(tmp_path / "run", {"a.fastq": fastq})), "work": None})
    with locked(tmp_path / "work"), pytest.raises(InputError, match="another decode"):
        decode_reads(tmp_path / "run.tar", tmp_path / "out", workdir=tmp_path / "work")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "absent"))
    decode_reads(tmp_path / "run.tar", tmp_path / "out", workdir=tmp_path / "work")
    assert not tree(tmp_path / "work")


def test_an_interrupt_removes_a_half_unpacked_tree(tmp_path, monkeypatch):
    (tmp_path / "a.tar").write_bytes(packed(plant(tmp_path / "box", {"a": b"a"})))

    def interrupted(*_):
        assert tree(tmp_path / "out")
        output.remove_drafts()
        assert not tree(tmp_path / "out")
        raise KeyboardInterrupt

    monkeypatch.setattr(extraction, "copy_member", interrupted)
    with pytest.raises(KeyboardInterrupt):
        extraction.extract_archive(tmp_path / "a.tar", tmp_path / "out")


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs timers")
def test_ctrl_c_in_a_kernel_is_a_keyboard_interrupt():
    script = """
import signal, numpy as np
from dnacode.errors import plain_interrupts
from dnacode.synthesis.limits import Limits, Screen, passing
arguments = Screen.of(Limits(), 100), np.arange(2_000_000, dtype=np.uint8).reshape(-1, 100) % 4
passing(*arguments)
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
for _ in range(20):
    try:
        with plain_interrupts():
            signal.signal(signal.SIGALRM, signal.getsignal(signal.SIGINT))
            signal.setitimer(signal.ITIMER_REAL, 0.002)
            for _ in range(999):
                passing(*arguments)
            raise SystemExit("the interrupt was lost")
    except KeyboardInterrupt:
        pass
try:
    with plain_interrupts():
        signal.raise_signal(signal.SIGINT)
    raise SystemExit("an interrupt outside any kernel was lost")
except KeyboardInterrupt:
    pass
"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr


def test_damage_after_a_pax_header_is_called_damage(fastq, tmp_path):
    data = bytearray(packed(plant(tmp_path, {"é.fastq": fastq}) / "é.fastq"))
    data[2 * tarfile.BLOCKSIZE + 150] ^= 1
    (tmp_path / "a.tar").write_bytes(data)
    assert "the archive is damaged" in run("decode", tmp_path / "a.tar").stderr


def test_a_name_that_the_terminal_cannot_show_is_spelled_out(pool):
    command = [sys.executable, "-m", "dnacode", "list", pool]
    listed = subprocess.check_output(command, env=os.environ | {"PYTHONIOENCODING": "latin-1"})
    assert rb"\u4f1a\u8b70.bin" in listed


def test_a_log_gets_a_line_for_each_stage_and_one_now_and_then(pool, tmp_path, monkeypatch):
    def log():
        return run("decode", pool, "-o", tmp_path / "out", "--force").stderr

    assert log().count("] Reading: ") == 1
    monkeypatch.setattr(terminal, "_LOG_SECONDS", 0)
    assert log().count("] Reading: ") > 1


def test_files_read_at_once_give_the_same_reads_and_errors(fastq, tmp_path):
    plant(tmp_path, {f"{n}.fastq": fastq * (n % 3 + 1) for n in range(7)})

    def read(threads):
        with select_files([tmp_path]) as selection:
            selection.threads = threads
            return texts(selection, tally := Counter()), tally

    assert read(3) == read(1)
    append(tmp_path / "2.fastq", b"no record\n")
    with pytest.raises(InputError, match="2.fastq: record"):
        read(3)
