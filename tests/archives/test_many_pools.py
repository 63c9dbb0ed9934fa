import json
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from dnacode.core.sequences import Reads, to_text
from dnacode.flows.decode import decode_reads
from dnacode.flows.encode import encode_file, encode_separately
from dnacode.flows.every_pool import NotAllRecoveredError, decode_all
from dnacode.flows.listing import list_pools
from dnacode.format.envelope import seal
from dnacode.format.fragments import fingerprint_of, split
from dnacode.format.index import INDEX_NAME
from dnacode.format.units import units_of
from dnacode.format.v1.header import Header
from dnacode.reads.files.orders import HEADER_TAG
from dnacode.reads.primers import Primers
from dnacode.reads.sorting import offer, words_of
from dnacode.recovery.header.joining import contexts_of, headers_in
from dnacode.recovery.header.units import find_units
from dnacode.recovery.pools.places import places_of
from tests.archives.test_folders import needs_links, plant, tree
from tests.pools import OTHER_PRIMERS, PRIMERS, make_pool, random_bytes, run, sequence, strands_of

pytestmark = pytest.mark.long


@pytest.fixture(scope="module")
def order(tmp_path_factory):
    root = plant(tmp_path_factory.mktemp("many"), {"d/big": random_bytes(3000), "d/é/a": b"1"})
    return encode_separately(root / "d", root / "order.fasta", length=200)


@pytest.fixture(scope="module")
def whole_run(order):
    return sequence(Path(order.path), 5)


def test_an_amplified_file_needs_no_flag_and_the_rest_is_named(order, tmp_path):
    reads = sequence(Path(order.path), 20, primers=order.pools[0].primers, leak=0.1)
    result = run("decode", reads, "-o", tmp_path / "back", "--json", "-")
    assert (tmp_path / "back").read_bytes() == random_bytes(3000)
    others = json.loads(result.stdout)["other_pools"]
    assert sorted(pool["name"] for pool in others) == ["d/é/a", INDEX_NAME]
    assert sum(pool["share"] for pool in others) == pytest.approx(0.1, abs=0.03)
    assert "also seen" in result.stderr and INDEX_NAME in result.stderr


def test_a_whole_run_has_no_dominant_pool(whole_run, tmp_path):
    result = run("decode", whole_run, "-o", tmp_path / "back")
    assert result.exit_code == 2 and "3 pools" in result.stderr and "--all" in result.stderr


def test_a_header_that_takes_clusters_is_found_beside_one_that_does_not(tmp_path):
    wanted, _ = make_pool(tmp_path, content := random_bytes(1500), "wanted", primers=PRIMERS)
    minor, _ = make_pool(tmp_path, b"minor", "minor", primers=OTHER_PRIMERS)
    rng, pieces = np.random.default_rng(0), []
    for strand in strands_of(wanted):  # no piece holds a whole header unit
        pieces += [strand[:85], strand[-85:]] * 2
        pieces += [strand[at : at + 70] for at in rng.integers(20, 60, 4)]
    (reads := tmp_path / "pieces.txt").write_text("\n".join(pieces + strands_of(minor)))
    for choice in ({"pool": "wanted"}, {"primers": PRIMERS}, {}):
        decode_reads(reads, tmp_path / "back", force=True, threads=1, **choice)
        assert (tmp_path / "back").read_bytes() == content


def test_no_pool_is_hidden_among_hundreds():
    headers = [seal(1, random_bytes(41, seed)) for seed in range(200)]
    assert len(set(map(fingerprint_of, headers))) < len(headers)
    primers = np.random.default_rng(0).integers(0, 4, (len(headers), 20), np.uint8)
    reads = Reads.from_arrays(
        np.append(primer, unit)
        for primer, sealed in zip(primers, headers, strict=True)
        for unit in units_of(split(sealed, 6)[:5])
    )
    reads = reads.take(np.arange(len(reads)), np.arange(len(reads)) % 2 > 0)
    seen = find_units(reads, 2)
    assert headers_in(Counter(seen.fragments), (), contexts_of(reads, seen)) == sorted(headers)


def test_reads_are_sorted_by_the_primers_that_tell_pairs_apart():
    head, *tails = (to_text(row) for row in np.random.default_rng(1).integers(0, 4, (4, 20)))
    pairs = [Primers(head, tail) for tail in tails]
    turned, insert = pairs[2].turned(), "AC" * 30
    reads = [head + insert + tails[1], turned.head + insert, head + insert, tails[0] + tails[1], ""]
    offers = offer(Reads.from_texts(reads), words_of(pairs))
    sure = zip(offers.read[offers.sure].tolist(), offers.pair[offers.sure].tolist(), strict=True)
    assert list(sure) == [(0, 1), (1, 2), (3, 0), (3, 1)]


def test_list_shows_the_pools_and_the_index(order, whole_run, tmp_path):
    result = run("list", whole_run, "--json", tmp_path / "list.json")
    listed = json.loads((tmp_path / "list.json").read_text())
    assert [(p["id"], p["name"], p["size"], p["primers"]) for p in listed["pools"]] == [
        (p.pool_id, p.name, p.file_size, p.primers) for p in (*order.pools, order.index)
    ]
    assert [entry["name"] for entry in listed["index"]] == ["d/big", "d/é/a"]
    assert result.stdout.count(order.pools[1].primers) == 2
    assert len(list_pools(order.path).index) == 2
    (tmp_path / "junk.txt").write_text("ACGTTGCA" * 20)
    assert run("list", tmp_path / "junk.txt").exit_code == 3


def test_all_writes_every_file_and_replaces_none_unasked(order, whole_run, tmp_path):
    out, page = tmp_path / "new" / "out", tmp_path / "page.html"
    result = run("decode", whole_run, "--all", "-o", out, "--json", "-", "--html", page)
    assert result.exit_code == 0 and "3 of 3 pools" in page.read_text(encoding="utf-8")
    assert tree(out / "d") == tree(Path(order.path).parent / "d")
    for report in json.loads(result.stdout)["pools"]:
        reads = report["reads"]
        accounted = reads["header"] + reads["used"] + sum(reads["dropped"].values())
        assert report["recovered"] and reads["records"] + reads["extra_pieces"] == accounted
    (out / "d/big").write_bytes(b"mine")
    refused = run("decode", whole_run, "--all", "-o", out)
    assert refused.exit_code == 1 and (out / "d/big").read_bytes() == b"mine"
    assert run("decode", whole_run, "--all", "--pool", "d/big").exit_code == 2


def test_all_reports_a_pool_that_fails_and_one_that_only_the_index_names(order, tmp_path):
    strands, (big, small) = strands_of(Path(order.path)), order.pools
    lost = [s for s in strands if s.startswith(big.primers[:20])]
    lost = [s for s in lost if HEADER_TAG not in s][20:]
    kept = [s for s in strands if s not in lost and not s.startswith(small.primers[:20])]
    (tmp_path / "reads.txt").write_text("\n".join(kept))
    with pytest.raises(NotAllRecoveredError, match="2 of 3") as caught:
        decode_all(tmp_path / "reads.txt", tmp_path / "out", threads=1)
    assert caught.value.exit_status == 3
    assert [name for name, _ in caught.value.report.failures()] == ["d/big", "d/é/a"]
    assert list(tree(tmp_path / "out")) == [INDEX_NAME]


def test_pools_without_primers_or_with_the_same_come_back_and_unpack(tmp_path):
    source, contents, reads = plant(tmp_path / "in", {"t/x": b"x"}), {}, []
    for seed, primers in enumerate([None, PRIMERS, PRIMERS]):
        pool, summary = make_pool(tmp_path, random_bytes(400, seed), "same", primers=primers)
        reads.append(sequence(pool, 5, seed))
        pool.unlink()
        contents[f"{summary.pool_id}/same"] = random_bytes(400, seed)
    encode_file(source / "t", tmp_path / "t.fasta")
    decode_all([*reads, sequence(tmp_path / "t.fasta")], tmp_path / "out", extract=True)
    written = {name: data for name, data in tree(tmp_path / "out").items() if data}
    assert written == contents | {"t/x": b"x"}


def test_stored_names_stay_inside_the_folder_and_apart(order):
    strands = Reads.from_texts(strands_of(Path(order.path))[: order.index.strands])
    (sealed,) = headers_in(Counter(find_units(strands, 0).fragments))
    names = ["../up", "/etc/root", "", "a/b", "a", "A/B", "x\x1b[2J", "n" * 300]
    headers = [replace(Header.from_bytes(sealed), name=name) for name in names]
    ids = [header.pool_id for header in headers]
    assert ["/".join(parts) for parts in places_of(headers).values()] == [
        *("up", "root", "recovered.bin", f"{ids[3]}/a/b", f"{ids[4]}/a", f"{ids[5]}/A/B"),
        *("x_[2J", "n" * 255),
    ]


@needs_links
def test_all_writes_nothing_through_a_link(order, tmp_path):
    plant(tmp_path, {"out": None, "elsewhere": None})
    (tmp_path / "out/d").symlink_to(tmp_path / "elsewhere")
    result = run("decode", order.path, "--all", "--force", "-o", tmp_path / "out")
    assert result.exit_code == 1 and not tree(tmp_path / "elsewhere")
