"""The program as a process: signals, redirected output and full disks."""

import gzip
import os
import re
import signal
import subprocess
import sys
import tempfile
import time

import pytest

from tests.pools import make_pool, random_bytes, run

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and devices")

CONTENT = random_bytes(2000)
COMMAND = [sys.executable, "-m", "dnacode"]

# Stands in for a command: it has scratch and a draft open, and never ends by itself.
BUSY = """
import sys, tempfile, threading
from pathlib import Path
import numpy as np
from dnacode.cli.interrupts import interruptible
from dnacode.core.jit import kernel
from dnacode.core.output import open_output

@kernel
def work(array, steps):
    total = 0.0
    for _ in range(steps):
        total = total * 0.5 + 1
    return array, array, total

def scribble(folder):
    for number in range(10**9):
        (folder / "a").mkdir(parents=True, exist_ok=True)
        (folder / "a" / str(number % 50)).write_bytes(b"x")

with interruptible(), tempfile.TemporaryDirectory() as folder, open_output("out.bin"):
    threading.Thread(target=scribble, args=[Path(folder)]).start()
    array = np.zeros(1)
    work(array, 1)
    print(flush=True)
    while True:
        work(array, int(sys.argv[1]))
"""


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TMPDIR", str(folder := tmp_path / "scratch"))
    folder.mkdir()
    return folder


def start(command, sigint=signal.SIG_DFL):
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    return subprocess.Popen(
        command, preexec_fn=lambda: signal.signal(signal.SIGINT, sigint), **pipes
    )


def ending(child, *signals):
    with child:
        try:
            for number in signals:
                child.send_signal(number)
            return child.wait(120), child.stderr.read()
        finally:
            child.kill()


@pytest.mark.parametrize(("steps", "number"), [(1, signal.SIGINT), (10**18, signal.SIGTERM)])
def test_a_signal_ends_kernels_that_return_often_or_never(steps, number, scratch, tmp_path):
    child = start([sys.executable, "-c", BUSY, str(steps)])
    child.stdout.readline()
    assert ending(child, number) == (128 + number, b"")
    assert list(tmp_path.rglob("*")) == [scratch]


@pytest.mark.parametrize(("sigint", "status"), [(signal.SIG_DFL, 130), (signal.SIG_IGN, 143)])
def test_a_command_heeds_the_signals_that_it_was_not_told_to_ignore(sigint, status, scratch):
    child = start([*COMMAND, "decode", "-"], sigint)
    while child.poll() is None and not list(scratch.glob("dnacode-*")):
        time.sleep(0.01)
    signals = [signal.SIGINT] + [signal.SIGTERM] * (status == 143)
    assert ending(child, *signals) == (status, b"")
    assert not list(scratch.iterdir())


def test_a_command_leaves_its_caller_as_it_was(scratch):
    before = signal.getsignal(signal.SIGINT), signal.getsignal(signal.SIGTERM)
    assert run("decode", "absent").exit_code == 1
    assert (signal.getsignal(signal.SIGINT), signal.getsignal(signal.SIGTERM)) == before


def test_standard_output_by_name_appends_to_the_file_that_the_shell_opened(scratch, tmp_path):
    pool, _ = make_pool(tmp_path, CONTENT)
    (log := tmp_path / "log").write_bytes(b"before")
    with log.open("ab") as file:
        subprocess.run([*COMMAND, "decode", pool, "-o", "/dev/stdout"], stdout=file, check=True)
        assert run("decode", pool, "-o", f"/dev/fd/{file.fileno()}").exit_code == 0
    assert log.read_bytes() == b"before" + 2 * CONTENT


@pytest.mark.parametrize("name", ["results/", "results/."])
def test_an_output_that_names_a_folder_is_refused(name, scratch, tmp_path):
    result = run("decode", make_pool(tmp_path, CONTENT)[0], "-o", name)
    assert result.exit_code == 1 and "names a folder" in result.stderr
    assert not (tmp_path / "results").exists()


def test_a_workbook_may_be_compressed(scratch, tmp_path):
    (tmp_path / "a").write_bytes(CONTENT)
    for name in "x.xlsx", "x.xlsx.gz":
        assert run("encode", "a", "-o", name).exit_code == 0
    assert gzip.decompress((tmp_path / "x.xlsx.gz").read_bytes()) == (
        (tmp_path / "x.xlsx").read_bytes()
    )


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        ("decode {} -o x", "temporary folder {}: .* set TMPDIR, or --workdir,"),
        ("cluster {} -o x", "temporary folder {}: .* set TMPDIR to"),
        ("decode {} -o x --workdir work", "work folder work: .* set --workdir"),
        ("simulate {} -o big.fastq", "to write big.fastq: .* `ulimit -f`"),
    ],
)
def test_lack_of_room_names_the_place_and_how_to_move_it(
    arguments, advice, scratch, tmp_path, monkeypatch
):
    import resource

    pool, _ = make_pool(tmp_path, CONTENT)
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)  # Python would keep a file cut short
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (5000, limits[1]))
    try:
        result = run(*arguments.format(pool.name).split())
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert result.exit_code == 1
    assert re.search(advice.format(re.escape(str(scratch))), result.stderr), result.stderr
    assert not list(scratch.iterdir()) and not list(tmp_path.glob(".dnacode*"))
