import shutil
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

import dnacode
from dnacode.core import records
from dnacode.core.sequences import Reads
from dnacode.errors import InputError
from dnacode.flows.decode import decode_reads
from dnacode.format.fragments import Fragment
from tests.pools import make_pool, random_bytes, sequence


def test_a_record_comes_back_from_a_folder_that_has_moved(tmp_path):
    (tmp_path / "old").mkdir()
    votes, reads = Counter({Fragment(1, 2, b"\0\xff"): 3}), Reads.from_texts(["ACGT", ""])
    records.save(tmp_path / "old" / "r", [votes, (None, 1.5), tmp_path / "old" / "a" / "b", reads])
    (tmp_path / "old").rename(tmp_path / "new")
    *plain, loaded = records.load(tmp_path / "new" / "r")
    assert plain == [votes, (None, 1.5), tmp_path / "new" / "a" / "b"]
    assert loaded.texts() == reads.texts() and loaded.bases.dtype == np.uint8


@pytest.mark.parametrize(
    "outline",
    ['["os:getcwd"]', '["dnacode.core.records:Path"]', '["path", "..", "x"]', '["array", 0]', "{"],
)
def test_a_record_names_nothing_but_records_and_its_own_folder(tmp_path, outline):
    text = f"[{outline}, []]".encode()
    (tmp_path / "r").write_bytes(len(text).to_bytes(8) + text)
    with pytest.raises(InputError, match="damaged"):
        records.load(tmp_path / "r")


def interrupted(reads, work, **options):
    def interrupt(stage, done, total):
        if stage == "Decoding groups":
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        decode_reads(reads, work.with_name("out"), workdir=work, progress=interrupt, **options)


def stages_of(reads, work, **options):
    stages = set()
    decode_reads(
        reads, work.with_name("out"), workdir=work, progress=lambda s, *_: stages.add(s), **options
    )
    return stages


def test_a_moved_work_folder_resumes_and_an_old_one_is_left_alone(tmp_path, caplog):
    reads = sequence(make_pool(tmp_path, random_bytes(1000))[0])
    interrupted(reads, tmp_path / "work")
    (old := tmp_path / "work" / "dnacode-run-0123").mkdir()
    shutil.move(tmp_path / "work", tmp_path / "moved")
    assert not stages_of(reads, tmp_path / "moved") & {"Reading", "Clustering"}
    assert "starting afresh" in caplog.text and (tmp_path / "moved" / old.name).is_dir()


def test_a_changed_channel_file_is_not_resumed(tmp_path):
    reads, channel = sequence(make_pool(tmp_path, random_bytes(1000))[0]), tmp_path / "model.json"
    shipped = Path(dnacode.__file__).parent / "channel"
    shutil.copy(shipped / "illumina.json", channel)
    interrupted(reads, tmp_path / "work", channel=channel)
    shutil.copy(shipped / "nanopore.json", channel)
    assert "Reading" in stages_of(reads, tmp_path / "work", channel=channel)
