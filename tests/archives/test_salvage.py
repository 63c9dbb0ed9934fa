import io
import json
import lzma
import random
import tarfile
from types import SimpleNamespace

import pytest
from hypothesis import given, strategies as st

from dnacode import encode_file
from dnacode.format.salvage import salvage_members
from dnacode.format.v1 import frames, payload
from dnacode.format.v1.header import FRAME_BYTES
from dnacode.synthesis import plan
from tests.archives.test_folders import packed, plant, tree
from tests.pools import make_pool, random_bytes, run, strands_by_group


def prose(size, seed=0):
    rng = random.Random(seed)
    return " ".join(f"w{rng.randrange(3000):x}" for _ in range(size // 4)).encode()[:size]


@pytest.fixture(scope="module")
def mixed():
    """Compressed frames on both sides of two that are not."""
    content = prose(FRAME_BYTES) + random_bytes(2 * FRAME_BYTES) + prose(FRAME_BYTES + 99_000, 1)
    stored = payload.store(io.BytesIO(content), io.BytesIO(), io.BytesIO())
    return content, SimpleNamespace(**stored._asdict()), stored.stored.getvalue()


def restored(mixed, lost, group=100_000):
    content, header, stored = mixed
    intact, stored = [], bytearray(stored)
    for number, start in enumerate(range(0, len(stored), group)):
        end = min(start + group, len(stored))
        if number in lost:
            stored[start:end] = bytes(end - start)
        else:
            intact.append((intact.pop()[0] if intact and intact[-1][1] == start else start, end))
    parts = list(payload.restore(header, bytes(stored), intact))
    assert all(content[at : at + len(part)] == part for at, part in parts)
    return sum(len(part) for _, part in parts)


@given(st.sets(st.integers(0, 30)), st.integers(50_000, 128_000))
def test_whatever_is_lost_no_byte_is_wrong(mixed, lost, group):
    assert restored(mixed, lost, group) <= restored(mixed, set()) == len(mixed[0])


def test_a_lost_group_costs_little_more_than_its_own_bytes(mixed):
    groups = len(mixed[2]) // 100_000 + 1
    losses = [len(mixed[0]) - restored(mixed, {group}) for group in range(groups)]
    assert sum(losses) < 1.2 * len(mixed[0])
    assert restored(mixed, set(range(groups)) - {1, groups - 1}) > 100_000


def test_restarts_are_plain_lzma2():
    piece = prose(FRAME_BYTES)
    body = frames.with_restarts(17, piece, frames.compress(piece))
    filters = [{"id": lzma.FILTER_LZMA2, "dict_size": FRAME_BYTES}]
    assert lzma.decompress(body, lzma.FORMAT_RAW, filters=filters) == piece
    assert frames.first_restart(body).number == 1


@pytest.mark.parametrize(
    ("released", "options", "group", "fewest"),
    [
        (True, {}, 3, 14),
        (False, {}, 0, 11),
        (False, {}, 1, 11),
        (False, {"compress": False}, 0, 14),
    ],
)
def test_the_whole_files_of_a_folder_come_back(
    tmp_path, monkeypatch, released, options, group, fewest
):
    files = {f"box/{number:02}.txt": prose(4000, number) for number in range(20)}
    plant(tmp_path, files)
    # Everything at a twentieth of its size.
    monkeypatch.setattr(plan, "_GROUP_BYTES", 9000 if not options else 26_000)
    monkeypatch.setattr(payload, "_ONE_GROUP_BYTES", 1 << 30 if released else 0)
    monkeypatch.setattr(frames, "_RESTART_BYTES", 2000)
    pool = encode_file(tmp_path / "box", tmp_path / "pool.fasta", density=1.6, **options)
    strands = strands_by_group(tmp_path / "pool.fasta", pool, 4)
    size = (pool.strands - pool.header_strands) // 4
    first = pool.header_strands + group * size
    del strands[first : first + size]
    (reads := tmp_path / "reads.txt").write_text("\n".join(strands))
    result = run("decode", reads, "--partial", "--extract", "-o", tmp_path / "out", "--json", "-")
    found = {name: data for name, data in tree(tmp_path / "out").items() if data}
    report = json.loads(result.stdout)
    assert result.exit_code == 3 and found.items() <= files.items() and len(found) >= fewest
    assert report["extracted"]["files"] == len(found) and "Could not recover" in result.stderr
    assert all(name in result.stderr and name not in found for name in report["extracted"]["lost"])


def test_a_tar_within_a_lost_file_gives_no_files(tmp_path):
    inner = packed(plant(tmp_path / "inner", {"x": b"x", "y": b"y"}))
    outer = packed(plant(tmp_path / "box", {"a.tar": inner, "b": bytes(20_000), "c": b"c"}))
    damaged = outer[:512] + bytes(512) + outer[1024:]
    whole, lost = salvage_members(io.BytesIO(damaged), len(damaged), [(512, 1024)])
    assert [member.name for member in whole] == ["box", "box/b", "box/c"] and not lost


@given(st.sets(st.integers(0, 59), max_size=12))
def test_every_member_that_no_gap_touches_is_found(blocks):
    with tarfile.open(fileobj=(file := io.BytesIO()), mode="w") as tar:
        for number in range(20):  # half of the names need a PAX header
            member = tarfile.TarInfo(f"{number}{'é' * (number % 2)}")
            member.size = 600
            tar.addfile(member, io.BytesIO(b"x" * 600))
    data = bytearray(file.getvalue())
    members = tarfile.TarFile(fileobj=io.BytesIO(data)).getmembers()
    gaps = [(512 * block, 512 * block + 512) for block in sorted(blocks)]
    for start, end in gaps:
        data[start:end] = bytes(512)
    clean = {
        m.name for m in members if not any(m.offset <= at < m.offset_data + 600 for at, _ in gaps)
    }
    whole, _ = salvage_members(io.BytesIO(data), len(data), gaps)
    assert clean <= {member.name for member in whole}
    assert all(data[m.offset_data :][: m.size] == b"x" * 600 for m in whole)


def test_a_part_that_cannot_be_written_is_said(tmp_path):
    pool, summary = make_pool(tmp_path, random_bytes(2000))
    pool.write_text("\n".join(strands_by_group(pool, summary)[: summary.header_strands + 9]))
    result = run("decode", pool, "--partial", "-o", tmp_path / "out")
    assert result.exit_code == 3 and "no part is written" in result.stderr
